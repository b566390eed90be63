"""Circuits of verified gadgets, written out: they do what their logical circuits do, and correct any fault."""

import numpy as np
import pytest
from test_encoded import assert_same_law, values

import qecsim_qudit as qq

CODES = ["steane", "five_qudit"]


def assert_single_faults_can_be_corrected(circuit):
    """Of those that pass their verification, no two with the same detectors differ in the observables."""
    model = circuit.error_model()
    effects = {(): ()}
    for _, targets, shifts, _ in model.single_faults():
        for row in shifts[~shifts[:, np.isin(targets, model.retried)].any(axis=1)].tolist():
            terms = [(target, shift) for target, shift in zip(targets.tolist(), row, strict=True) if shift]
            seen = tuple(term for term in terms if term[0] < model.num_detectors)
            assert effects.setdefault(seen, tuple(terms[len(seen) :])) == tuple(terms[len(seen) :])
    assert len(effects) > 20


def every_gadget(q):
    """Each kind of location, between readouts whose law shows its phases."""
    c = qq.Circuit(2, q)
    c.add_gate("H", 0)
    c.add_gate("X", 1)
    c.add_gate("CNOT", 0, 1)
    c.add_gate("TICK")
    c.add_gate("H", 0)
    c.add_gate("Z", 1)
    c.add_gate("TICK")
    c.add_gate("M", 0)
    c.add_gate("CZ", "rec[-1]", 1)
    c.add_gate("H", 1)
    c.add_gate("M", 1)
    return c


def random_logical(rng, q):
    c = qq.Circuit(2, q)
    for kind in rng.choice(["H", "H_INV", "P", "X", "Z", "CNOT", "CNOT_INV", "CZ", "TICK", "read"], 10):
        a, b = rng.permutation(2).tolist()
        if kind == "read" and not c.num_measurements:
            c.add_gate(rng.choice(["H", "H_INV", "I"]), a)
            c.add_gate("M", a)
            c.add_gate(rng.choice(["RESET", "RX"]), a)
            c.add_gate("CNOT", "rec[-1]", b)
        elif kind != "read":
            c.add_gate(kind, *([] if kind == "TICK" else [a, b] if kind[0] == "C" else [a]))
    c.add_gate("M_X", 0)
    c.add_gate("M", 1)
    return c


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("q", [2, 3, 5])
def test_level_one_has_the_logical_circuits_law(name, q):
    code = qq.load_code(name, q)
    assert_same_law(every_gadget(q), code, gadgets=True)
    assert_same_law(random_logical(np.random.default_rng(q), q), code, gadgets=True)


@pytest.mark.parametrize("q", [2, 3])
@pytest.mark.parametrize("gates", ["CZ 0 1; CNOT 0 1; P 0", "CNOT 0 1; CNOT 1 0"])
def test_any_gate_on_two_qudits_is_teleported(q, gates):
    circuit = qq.Circuit(2, q)
    circuit.add_gate("U2", 0, 1, gates=gates)
    bare = qq.encoded_circuit(circuit, qq.load_code("five_qudit", q), noise=None, gadgets=True, basis="both")
    assert not values(bare.detectors + bare.observables, bare.compile_sampler(1).sample(50), q).any()


@pytest.mark.parametrize(("name", "q"), [("steane", 3), ("five_qudit", 2)])
def test_level_two_has_it_too(name, q):
    c = every_gadget(q)
    if name == "five_qudit":  # whose SUM has 300,000 operations
        c = qq.Circuit(1, q)
        c.add_gate("X", 0)
        c.add_gate("M", 0)
    assert_same_law(c, qq.load_code(name, q, levels=2), shots=100, gadgets=True)


@pytest.mark.parametrize(("name", "q"), [("steane", 2), ("steane", 3), ("five_qudit", 2), ("five_qudit", 3)])
def test_the_detectors_of_a_chain_of_sums_tell_what_any_single_fault_did(name, q):
    circuit = qq.encoded_circuit("sum", qq.load_code(name, q), gadgets=True, chain=2, reset_scale=1)
    assert_single_faults_can_be_corrected(circuit)


@pytest.mark.parametrize("ends", [{"basis": "both"}, {"basis": "X", "ends": "physical"}])
@pytest.mark.parametrize("method", ["knill", "steane"])
def test_a_memory_with_verified_ancillas_corrects_any_single_fault(method, ends):
    circuit = qq.memory_circuit(qq.load_code("steane", 3), rounds=3, extraction=method, reset_scale=1, **ends)
    assert_single_faults_can_be_corrected(circuit)
    bare = qq.memory_circuit(qq.load_code("steane", 3), noise=None, rounds=3, extraction=method, **ends)
    records = bare.compile_sampler(1).sample(50)
    assert not values(bare.detectors + bare.observables, records, 3).any()


@pytest.mark.parametrize("code", [("five_qudit", 5), ("three_qutrit",), ("toric", 2, 2)])
def test_knills_correction_takes_any_stabilizer_code(code):
    code = qq.load_code(*code)
    bare = qq.memory_circuit(code, noise=None, rounds=3, basis="both", extraction="knill")
    assert bare.num_observables == 2 * code.k
    assert not values(bare.detectors + bare.observables, bare.compile_sampler(1).sample(50), code.dimension).any()


def test_a_memorys_rate_comes_with_its_acceptance_and_its_cost():
    """The preparation has 8 qubits and 11 gates. A round has two of them, and 14 gates more."""
    circuit = qq.memory_circuit(qq.load_code("steane_goto"), p=5e-3, rounds=4, extraction="knill")
    rate = qq.logical_error_rate(circuit, shots=100, seed=1)
    assert 0.9 < rate.retry_acceptance < 0.98
    assert rate.qudits_spent == pytest.approx(3 * 2 * 8 / rate.retry_acceptance)
    assert rate.gates_spent == pytest.approx(3 * (2 * 11 / rate.retry_acceptance + 14))
    assert "pass" in repr(rate)


@pytest.mark.parametrize(
    ("code", "keys", "message"),
    [
        (("five_qudit", 3), {"extraction": "steane"}, "needs a CSS code"),
        (("steane", 4), {"extraction": "knill"}, "prime dimension"),
        (("bacon_shor", 2, 3), {"extraction": "knill"}, "subsystem"),
        (("steane", 2), {"extraction": "knill", "flags": True}, "no effect"),
        (("steane", 2), {"extraction": "knill", "noise": "code_capacity"}, "no effect"),
        (("steane", 2), {"extraction": "shor"}, "knill"),
    ],
)
def test_a_memory_refuses(code, keys, message):
    with pytest.raises(qq.InputError, match=message):
        qq.memory_circuit(qq.load_code(*code), **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rounds": 2}, "'rounds' has no effect"),
        ({"flags": True}, "'flags'"),
        ({"noise": "phenomenological"}, "circuit"),
    ],
)
def test_gadgets_refuse(keys, message):
    with pytest.raises(qq.InputError, match=message):
        qq.encoded_circuit("sum", qq.load_code("steane", 2), gadgets=True, **keys)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("X 0", "does not leave"),
        ("TICK", "no place"),
        ("M 8", "has to start"),
        ("M 0", "does not leave"),
        ("H 7\n    - M 7", "random"),
    ],
)
def test_a_code_files_preparation_is_checked(write, line, message):
    from qecsim_qudit.codes.library import code_files

    text = code_files(".")["steane_goto"].read_text().replace("    - M 7\n", f"    - M 7\n    - {line}\n")
    with pytest.raises(qq.InputError, match=message):
        qq.memory_circuit(qq.load_code(write("mine.yaml", text)), extraction="knill")


def test_decode_discards_the_records_of_attempts_that_failed(folder, capsys):
    from qecsim_qudit.cli import main

    qq.write_circuit(qq.memory_circuit(qq.load_code("steane_goto"), p=0.01, rounds=2, extraction="knill"), "a.chp")
    assert main(["sample", "a.chp", "--shots", "2000", "--seed", "1", "--measurements", "-o", "a.csv"]) == 0
    assert main(["decode", "a.chp", "a.csv", "--measurements", "--decoder", "bp", "-o", "b.csv"]) == 0
    said = capsys.readouterr().err
    assert "failed a verification" in said and "order of the columns" not in said
    assert 0.1 < np.genfromtxt("b.csv", delimiter=",", names=True)["discarded"].mean() < 0.3


def test_decode_marks_the_detection_events_of_an_attempt_that_failed(folder):
    from qecsim_qudit.cli import main

    circuit = qq.memory_circuit(qq.load_code("steane_goto"), p=0.01, rounds=2, extraction="knill")
    qq.write_circuit(circuit, "a.chp")
    events = np.zeros((3, circuit.num_detectors), np.int64)
    events[1, circuit.error_model().retried[0]] = 1
    np.savetxt("a.csv", events, "%d", ",")
    assert main(["decode", "a.chp", "a.csv", "--decoder", "bp", "-o", "b.csv"]) == 0
    assert np.genfromtxt("b.csv", delimiter=",", names=True)["discarded"].tolist() == [0, 1, 0]
