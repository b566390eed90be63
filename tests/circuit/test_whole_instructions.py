"""Compound gates are one instruction each, and are lowered to what their definitions say."""

import cirq
import dense
import numpy as np
import pytest
import stim

import qecsim_qudit as qq
from qecsim_qudit.circuit.gates import COMPOUND_GATES
from qecsim_qudit.formats.chp import format_chp, parse_chp
from qecsim_qudit.formats.stim_circuits import parse_stim


def same_up_to_phase(first, second):
    return abs(np.vdot(first, second)) == pytest.approx(len(first), abs=1e-5)


@pytest.mark.parametrize("d", [2, 4, 5, 6, 7])
@pytest.mark.parametrize("name", ["X", "Z_INV", "CNOT", "CNOT_INV", "CZ"])
def test_a_power_is_one_instruction(name, d):
    qudits = (1, 0) if name.startswith("C") else (1,)
    for k in range(-1, d + 1):
        circuit = qq.Circuit(2, d)
        circuit.add_gate(name, *qudits, power=k)
        assert circuit.num_operations == 1 and parse_chp(format_chp(circuit)) == circuit
        assert np.allclose(dense.unitary(circuit.lowered()), dense.unitary(circuit))
        assert np.allclose(dense.unitary((circuit + circuit.inverse()).lowered()), np.eye(d * d))


@pytest.mark.parametrize("d", [30_030, 2**30, 2**31 - 1])
def test_a_large_power_takes_few_gates(d):
    for k in (7 * 1024, 7 * 1024 + 3, 15_015):
        circuit = parse_chp(f"d {d}\nX 0 power=5\nCNOT 0 1 power={k}\nM 1\nCNOT_INV rec[-1] 2 power={k}\nM 2")
        assert circuit.lowered().num_operations < 30
        assert circuit.compile_sampler(1).sample(1).tolist() == [[5 * k % d, -5 * k * k % d]]


def random_product(rng, n, d):
    """Some exponents with a phase that makes the eigenvalues powers of w, and no common factor with d."""
    while True:
        pauli = qq.PauliString(d, *rng.integers(d, size=(2, n)).tolist(), 2 * int(rng.integers(d))).observable()
        if np.gcd.reduce([d, *pauli.x, *pauli.z]) == 1:
            return pauli


@pytest.mark.parametrize("d", [2, 3, 4, 5, 6])
def test_mpp_has_the_law_of_its_projectors(d):
    rng = np.random.default_rng(d)
    for _ in range(4):
        circuit = dense.random_circuit(rng, 3, d, 4)
        first = random_product(rng, 3, d)
        circuit.add_gate("MPP", [first, random_product(rng, 3, d)])
        circuit.add_gate("M", 0)
        law = dense.record_law(circuit)
        assert circuit.num_measurements == 3 and dense.record_law(circuit.lowered()) == pytest.approx(law)
        dense.assert_follows(circuit.compile_sampler(1).sample(2000), law)
        # The law of a random outcome hides a wrong phase, and a state that the product fixes does not.
        state = qq.Tableau(3, d, seed=1)
        again = qq.Circuit(3, d)
        again.add_gate("MPP", first)
        assert [state.measure(first)] * 2 == state.run(again * 2).tolist()


@pytest.mark.parametrize(("d", "product"), [(4, "Z0^2*X1^2"), (4, "Y0^2"), (6, "X0^2*Z0^4*Z1^2"), (6, "w^3*X0^3*Z1^3")])
def test_a_power_that_divides_the_dimension_measures_no_more_than_itself(d, product):
    for seed in range(3):
        circuit = dense.random_circuit(np.random.default_rng(seed), 2, d, 3 * seed)
        circuit += parse_chp(f"d {d}\nMPP {product}\nMPP {product} prob=0.2\nM 0\nM_X 1")
        law = dense.record_law(circuit)
        dense.assert_follows(circuit.compile_sampler(1).sample(4000), law)
        dense.assert_follows(qq.Tableau(2, d, 1).run_events(circuit.lowered(), 1000)[0], law)


def test_the_error_model_knows_what_such_a_power_disturbs():
    text = "d 4\nH 0\nMPP Z0^2\nN1 0 noise_channel=f prob=0.3\nMPP Z0^2\nDETECTOR expr=rec[1]-rec[0]\nM_X 0\n"
    model = parse_chp(text + "DETECTOR expr=2*rec[2]").error_model()
    dense.assert_follows(model.compile_sampler(1).sample(2000)[0], {(0, 0): 0.8, (2, 0): 0.2})
    with pytest.raises(qq.InputError, match=r"does not commute with operation 3 \(MPP Z0\^2\)"):
        parse_chp(text + "DETECTOR expr=rec[2]").error_model()


def test_mpp_in_a_file():
    circuit = parse_chp("d 5\nH 0\nX 1\nCZ 0 1\nMPP X0 * Z1^-1  Z1^2 prob=0  # two products")
    assert [(str(op), op.qudits) for op in circuit][-2:] == [("MPP X0*Z1^-1", (0, 1)), ("MPP Z1^2", (1,))]
    assert circuit.compile_sampler(1).sample(1).tolist() == [[3, 2]]  # X Z H|0> = w^-1 Z H|0>
    assert parse_chp(format_chp(circuit)) == circuit and "MPP(0):Z^-1" in circuit.diagram()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("MPP X0*Z0", "not powers of w"),
        ("MPP X0^4", "identity"),
        ("MPP 0 1", "takes a product"),
        ("MPP X0*Z7", "qudits are 0 to 1"),
        ("ISWAP 0 1", "a gate on qubits"),
        ("M 0 invert=1", "only a qubit's record"),
        ('U2 0 1 gates="H 2"', "below 2"),
        ('U1 0 gates="M"', "can be a part of one gate"),
        ('U1 0 gates="X power=2"', "takes no power. Repeat it"),
        ('IDLE 0 during="lunch"', "unknown step"),
        ("REPEAT 0 {\n}", "count of 1 or more"),
        ("REPEAT 3 {\nH 0", "no closing"),
        ("}", "closes no REPEAT"),
        ("REPEAT 100000 {\nREPEAT 100000 {\nH 0\n}\n}", "past the limit"),
    ],
)
def test_refusals_name_the_line(line, message):
    with pytest.raises(qq.InputError, match=rf"line \d: .*{message}"):
        parse_chp(f"d 4 qudits=2\n{line}")


@pytest.mark.parametrize("d", [2, 3, 4])
def test_resets_and_readouts_along_x(d):
    circuit = parse_chp(f"d {d}\nX 0\nRX 0\nZ 0\nMRX 0\nM_X 0\nRESET 0\nX 0\nMRZ 0\nM 0")
    assert circuit.num_operations == 9 and circuit.compile_sampler(1).sample(5).tolist() == [[1, 0, 1, 0]] * 5


@pytest.mark.parametrize("gate", [gate for gate in COMPOUND_GATES if gate.word], ids=lambda gate: gate.name)
def test_stims_unitaries_have_stims_inverses_and_reach_cirq_whole(gate):
    assert stim.gate_data(gate.name).inverse.name == gate.inverse
    circuit = parse_stim(f"{gate.name} 0 1" if gate.arity == 2 else f"{gate.name} 0")
    (operation,) = qq.to_cirq(circuit).all_operations()
    expected = stim.Tableau.from_named_gate(gate.name).to_unitary_matrix(endian="big")
    assert [op.name for op in circuit] == [gate.name] and same_up_to_phase(cirq.unitary(operation), expected)


def test_a_qubit_circuit_is_still_read_at_another_dimension():
    circuit = parse_stim("CXSWAP 0 1\nM !0")
    circuit.dimension = 3
    assert [op.name for op in circuit] == ["CNOT", "SWAP", "X", "M", "X"]


def test_a_cirq_gate_is_one_instruction():
    a, b = cirq.GridQubit(0, 1), cirq.GridQubit(2, 3)
    gates = [cirq.ISWAP(a, b), (cirq.Y(b) ** 0.5).with_tags("perfect"), cirq.X(a) * cirq.Z(b)]
    circuit = qq.from_cirq(cirq.Circuit(gates))
    assert [op.name for op in circuit] == ["U2", "U1", "U2"] and circuit.operations[1].params["tag"] == "perfect"
    assert same_up_to_phase(dense.unitary(circuit), cirq.unitary(cirq.Circuit(gates)))
    assert circuit.coordinates == {0: (0, 1), 1: (2, 3)}
    product = cirq.measure_single_paulistring(-cirq.Z(a) * cirq.Z(b))
    measured = qq.from_cirq(cirq.Circuit(product, cirq.measure(a, invert_mask=(True,))))
    assert measured.num_operations == 2 and measured.compile_sampler().sample(1).tolist() == [[1, 1]]
    power = parse_chp("d 5\nCNOT 1 0 power=2")
    assert qq.from_cirq(qq.to_cirq(power)) == power


def test_coordinates_and_tags_are_stims_and_survive_a_file():
    theirs = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=30)
    theirs += stim.Circuit("H[mine] 1\nREPEAT[perfect] 2 {\nX[mine] 1\n}")
    circuit = parse_stim(str(theirs))
    assert {qubit: list(place) for qubit, place in circuit.coordinates.items()} == theirs.get_final_qubit_coordinates()
    assert [list(parity.coords) for parity in circuit.detectors] == list(theirs.get_detector_coordinates().values())
    assert [op.params["tag"] for op in circuit if "tag" in op.params] == ["mine", "perfect,mine", "perfect,mine"]
    again = parse_chp(format_chp(circuit))
    assert again == circuit and again.coordinates == circuit.coordinates


def test_repeat_is_its_body_written_out():
    body = 'H 0\nMPP Z0*Z1\nDETECTOR expr="rec[-1] - rec[-2]" coords="4 0"\nSHIFT_COORDS coords="0 1"\n'
    for extra in ("", 'LOGICAL_OBSERVABLE expr="rec[-1]"\n', 'DETECTOR expr="rec[-1] + rec[0]"\n'):
        nested = f"REPEAT 2 {{\nTICK\nrepeat 3 {{  # inner\n{body}{extra}}}\n}}\n{body}"
        flat = ("TICK\n" + (body + extra) * 3) * 2 + body
        assert parse_chp(f"d 3\nM 1\n{nested}") == parse_chp(f"d 3\nM 1\n{flat}")
    assert parse_chp(f"d 3\nM 1\n{nested}").detectors[-1].coords == (4, 6)


def test_a_file_has_the_lowest_version_that_holds_it(tmp_path):
    circuit = qq.memory_circuit(qq.load_code("surface", 3, 3), rounds=200)
    plain, folded = format_chp(circuit), format_chp(circuit, repeats=True)
    assert "format 1" in plain and "format 3" in folded and len(folded) < len(plain) / 20
    assert parse_chp(folded) == circuit and parse_chp(plain).coordinates == circuit.coordinates != {}
    assert "REPEAT" in format_chp(circuit.tagged("mine")) and "format 1" in format_chp(circuit.tagged("mine").lowered())


def test_editing_a_compound_gate():
    circuit = parse_chp("d 5\nX 0 power=2\nMPP Z0^2")
    circuit.operations[0].params["power"] = 3
    assert circuit.compile_sampler().sample(1).item() == 1
    circuit.operations[1].params.update(prob=1, tag="mine")
    assert 1 not in circuit.compile_sampler(1).sample(50) and str(circuit).endswith("MPP Z0^2 prob=1.0 tag='mine'")


def test_faults_are_named_by_whole_instructions():
    circuit = parse_stim("ISWAP 0 1\nX_ERROR(0.1) 0\nMPP Z0*Z1\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert qq.find_distance(circuit).operations == (1,)
    with pytest.raises(qq.InputError, match=r"operation 1 \(MPP X0\*X1\)"):
        parse_stim("SQRT_ZZ 0 1\nMPP X0*X1\nM 0\nDETECTOR rec[-1]").error_model()


def test_a_notebook_shows_a_summary_of_a_long_circuit():
    long = qq.memory_circuit(qq.load_code("five_qudit", 3))._repr_html_()
    assert long.count("\n") < 5 and "32 N2" in long
    assert "q1: " in parse_chp("d 3\nCNOT 0 1")._repr_html_()


@pytest.mark.parametrize(
    ("line", "labels"),
    [
        ("CY 1 0", ["Y", "@"]),
        ("CXSWAP 1 0", ["CXSWAP:1", "CXSWAP:0"]),
        ('U2 0 1 gates="H 1"', ["U2(H 1):0", "U2(H 1):1"]),
        ("M 0 1 invert=1", ["!M[0]", "!M[1]"]),
        ("MPP !X1*Z0", ["MPP:Z", "MPP:!X[0]"]),
    ],
)
def test_a_diagram_shows_directions_and_signs(line, labels):
    wires = parse_chp(f"d 2\n{line}").diagram().splitlines()[::2]
    assert [wire[4:].strip("-") for wire in wires] == labels
