"""The same scripts through sdim, used as a black box, and through us."""

import importlib

import dense
import numpy as np
import pytest

import qecsim_qudit as qq

sdim = pytest.importorskip("sdim")
BOTH = pytest.mark.parametrize("library", [sdim, qq], ids=["sdim", "ours"])


def plain(results):
    if hasattr(results, "measurement_value"):
        return (results.qudit_index, bool(results.deterministic), int(results.measurement_value))
    return [plain(item) for item in results]


def certain_circuit(library, d):
    circuit = library.Circuit(3, d)
    circuit.add_gate("X", [0, -1])
    circuit.add_gate("CX", 0, [1, 2])
    circuit.add_gate("MUL", 1, a=d - 1)
    circuit.add_gate("M", [2, 0, 1])
    circuit.add_gate("RESET", 0)
    circuit.add_gate("R", 1)
    circuit.add_gate("Z", 1)
    circuit.add_gate("H_INV", 1)
    circuit.add_gate("SWAP", 0, 2)
    circuit.add_gate("MEASURE", [0, 1])
    return circuit


def noisy_circuit(library, d):
    table = np.zeros(d**4)
    table[[0, 1, d, d**3 + 2 * d]] = 0.5, 0.1, 0.15, 0.25
    circuit = library.Circuit(2, d)
    circuit.add_gate("H", 0)
    circuit.add_gate("CNOT", 0, 1)
    circuit.add_gate("N1", 0, noise_channel="f", prob=0.1)
    circuit.add_gate("N2", 0, 1, prob_dist=table)
    circuit.add_gate("CNOT_INV", 0, 1)
    circuit.add_gate("M_X", 0)
    circuit.add_gate("M", 1)
    circuit.add_gate("DETECTOR", expr="rec[-1]", label="flip")
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="rec[-2] - rec[-1]")
    return circuit


@BOTH
@pytest.mark.parametrize("d", [2, 3, 4, 6, 7])
@pytest.mark.parametrize("constant", [None, 0, 1])
def test_deutsch_jozsa_as_the_paper_calls_it(library, d, constant):
    circuit = library.Circuit(2, d)
    oracle = [("CNOT", 0, 1)] if constant is None else [("X", 1)] * constant
    for gate in [("H", 0), ("X", 1), ("H", 1), *oracle, ("H_INV", 0), ("M", 0)]:
        circuit.add_gate(*gate)
    assert library.Program(circuit).simulate() == [
        library.MeasurementResult(0, True, 0 if constant is not None else d - 1)
    ]


@pytest.mark.parametrize("d", [3, 5, 4])
def test_results_have_the_same_shape_and_order(d):
    theirs, ours = (library.Program(certain_circuit(library, d)) for library in (sdim, qq))
    assert plain(ours.simulate()) == plain(theirs.simulate())
    assert plain(ours.simulate(3, force_tableau=True)) == plain(theirs.simulate(3, force_tableau=True))
    assert plain(ours.simulate(shots=4)[0]) == plain(theirs.simulate(shots=4)[0])
    assert str(ours.simulate()[0]) == str(theirs.simulate()[0])


@pytest.mark.parametrize("d", [3, 5])
def test_detector_output_has_the_same_form_and_law(d):
    shots, counts = 20_001, []
    for library in (sdim, qq):
        np.random.seed(1)
        seed = {"seed": 1} if library is qq else {}
        program = library.Program(noisy_circuit(library, d))
        _, (detectors, observables) = program.simulate(shots=shots, raw_detector_output=True, **seed)
        assert np.shape(detectors) == np.shape(observables) == (1, shots - 1)
        counts.append(np.bincount(np.ravel(detectors) * d + np.ravel(observables), minlength=d * d))
        labelled = program.simulate(shots=3)[1]
        assert list(labelled) == ["detectors", "logicals"]
        assert (labelled["detectors"][0]["label"], len(labelled["detectors"][0]["data"])) == ("flip", 2)
    dense.assert_same_rate(*counts, shots - 1)


@pytest.mark.parametrize("build", [certain_circuit, noisy_circuit])
def test_each_reads_the_others_files(tmp_path, build):
    sdim.write_circuit(build(sdim, 3), "theirs.chp", "a comment", str(tmp_path))
    assert qq.read_circuit(tmp_path / "theirs.chp") == build(qq, 3)
    read = sdim.read_circuit(qq.write_circuit(build(qq, 3), tmp_path / "ours.chp"))
    sdim.write_circuit(read, "again.chp", "", str(tmp_path))
    assert qq.read_circuit(tmp_path / "again.chp") == build(qq, 3)


def test_sdim_samples_our_memory_circuit_as_we_do(tmp_path):
    from sdim.dem import DetectorErrorModel

    circuit, shots = qq.memory_circuit(qq.load_code("five_qudit", 5), p=0.01), 50_000
    model = DetectorErrorModel.from_circuit(sdim.read_circuit(qq.write_circuit(circuit, tmp_path / "memory.chp")))
    samples = [np.hstack(s.sample(shots)) for s in (model.compile_sampler(seed=1), circuit.compile_detector_sampler(1))]
    dense.assert_same_rate(*(((s[:, :, None] + s[:, None]) % 5 == 0).sum(axis=0) for s in samples), shots)


def test_the_first_of_many_shots_is_noiseless_and_the_seed_fixes_the_rest():
    circuit = qq.Circuit(1, 3)
    circuit.add_gate("N1", 0, noise_channel="f", prob=1)
    circuit.add_gate("M", 0)
    shots = qq.Program(circuit).simulate(shots=200, seed=4)[0][0][0]
    assert shots[0].measurement_value == 0 and shots.values[1:].all()
    assert shots == qq.Program(circuit).simulate(shots=200, seed=4)[0][0][0]


def test_sdims_import_paths_and_its_folder_for_circuits(folder):
    for library in ("sdim", "qecsim_qudit.sdim"):
        own = {name: importlib.import_module(f"{library}.{name}") for name in ("circuit_io", "random_circuit", "dem")}
        circuit = own["random_circuit"].generate_and_write_random_circuit(2, 5, 3, output_file=f"{library}.chp", seed=1)
        assert len(own["circuit_io"].read_circuit(f"circuits/{library}.chp").operations) == len(circuit.operations) == 5
        model = own["dem"].DetectorErrorModel.from_circuit(certain_noise(importlib.import_module(library)))
        detectors, observables = model.sample(4000, seed=1)
        assert (
            detectors.dtype == np.int64 and observables.shape == (4000, 0) and 1100 < np.count_nonzero(detectors) < 1300
        )


def certain_noise(library):
    circuit = library.Circuit(1, 3)
    circuit.add_gate("N1", 0, noise_channel="f", prob=0.0)
    circuit.add_gate("M", 0)
    circuit.add_gate("DETECTOR", expr="rec[-1]")
    circuit.operations[0].params["prob"] = 0.3
    return circuit


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_sdims_unitaries(d):
    import cirq

    theirs, ours = (importlib.import_module(f"{library}.unitary") for library in ("sdim", "qecsim_qudit.sdim"))
    for name in (name for name in dir(theirs) if name.startswith(("generate_", "Generalized", "IdentityGate"))):
        arguments = (d, d - 1) if name in ("generate_m_matrix", "GeneralizedMultiplicationGate") else (d,)
        made = [getattr(module, name)(*arguments) for module in (theirs, ours)]
        assert np.allclose(*(made if name.startswith("generate") else map(cirq.unitary, made))), name


@pytest.mark.parametrize("d", [2, 3, 5])
def test_print_tableau_opens_as_sdims_does(d, capsys):
    printed = []
    for library in (sdim, qq):
        circuit = library.Circuit(2, d)
        for name, *qudits in (("X", 1), ("H", 0), ("CNOT", 0, 1), ("Z", 0)):
            circuit.add_gate(name, *qudits)
        program = library.Program(circuit)
        program.simulate()
        program.stabilizer_tableau.print_tableau()
        printed.append(capsys.readouterr().out)
    assert printed[0].startswith(printed[1])
