import itertools

import dense
import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.circuit.conjugation import conjugated
from qecsim_qudit.circuit.gates import GATES
from qecsim_qudit.circuit.unitary import gate_matrix

UNITARIES = [gate for gate in GATES if gate.unitary]


def one_gate(gate, d):
    circuit = qq.Circuit(gate.arity, d)
    factor = next((a for a in range(2, d) if np.gcd(a, d) == 1), 1)
    circuit.add_gate(gate.name, *range(gate.arity), **({"a": factor} if gate.name == "MUL" else {}))
    return circuit


def test_the_reference_simulator_knows_every_unitary():
    assert {gate.name for gate in UNITARIES} == {*dense.ONE_QUDIT, *dense.TWO_QUDIT}


@pytest.mark.parametrize("d", [2, 3, 4, 5, 6, 7])
@pytest.mark.parametrize("gate", UNITARIES, ids=lambda gate: gate.name)
def test_gate_acts_as_its_dense_unitary(gate, d):
    circuit, n = one_gate(gate, d), gate.arity
    u, identity = dense.unitary(circuit), np.eye(d**n).reshape((d,) * 2 * n)
    assert np.allclose(gate_matrix(gate.name, d, **circuit.operations[0].params), u)
    assert np.allclose(dense.unitary(circuit.inverse()) @ u, np.eye(d**n))

    paulis = [qq.PauliString(d, v[:n], v[n:]) for v in itertools.product((0, 1, d - 1), repeat=2 * n)]
    for pauli, image in zip(paulis, conjugated(paulis, circuit), strict=True):
        before, after = (dense.apply_pauli(identity, p).reshape(d**n, -1) for p in (pauli, image))
        assert np.allclose(u @ before @ u.conj().T, after)

    for seed in range(4):
        start = dense.random_circuit(np.random.default_rng(seed), 2, d, 12)
        state, vector = qq.Tableau(2, d), dense.evolve(dense.zero_state(2, d), start + circuit)
        state.run(start + circuit)
        assert all(np.allclose(dense.apply_pauli(vector, s), vector) for s in state.stabilizers())


def test_the_papers_names_are_aliases():
    ours, theirs = qq.Circuit(2, 5), qq.Circuit(2, 5)
    for name, alias, qudits in (("H", "F", [0]), ("H_INV", "f_inv", [1]), ("CNOT", "SUM", [0, 1])):
        ours.add_gate(name, *qudits)
        theirs.add_gate(alias, *qudits)
    assert ours == theirs


@pytest.mark.parametrize(
    ("arguments", "parameters", "message"),
    [
        (("CNOTT", 0, 1), {}, "Did you mean 'CNOT'"),
        (("H", 2), {}, "qudits are 0 to 1"),
        (("CNOT", 1, -1), {}, "two different qudits"),
        (("MUL", 0), {"a": 2}, "no inverse"),
        (("N1", 0), {"prob": 1.5}, "from 0 to 1"),
        (("N1", 0), {"prop": 0.1}, "Did you mean 'prob'"),
        (("N2", 0, 1), {"prob_dist": [1]}, "each of the 256"),
        (("DETECTOR",), {"expr": "rec[-2]"}, "does not exist"),
        (("DETECTOR",), {"expr": "rec[-1] * rec[-1]"}, "not linear"),
        (("DETECTOR",), {"expr": "__import__('os').getcwd()"}, "unexpected '_'"),
    ],
)
def test_a_bad_gate_is_refused_and_changes_nothing(arguments, parameters, message):
    circuit = qq.Circuit(2, 4)
    circuit.add_gate("M", 0)
    before = circuit.copy()
    with pytest.raises(qq.InputError, match=message):
        circuit.add_gate(*arguments, **parameters)
    assert circuit == before


def test_joined_circuits_keep_their_own_records():
    circuit = qq.Circuit(1, 3)
    circuit.add_gate("N1", 0, noise_channel="f", prob=1)
    circuit.add_gate("M", 0)
    circuit.add_gate("DETECTOR", expr="rec[0]")
    circuit.add_gate("RESET", 0)
    detectors, _ = (circuit * 2).compile_detector_sampler(seed=1).sample(4000)
    dense.assert_follows(detectors, dict.fromkeys(itertools.product((1, 2), repeat=2), 0.25))


def test_diagrams(tmp_path):
    circuit = qq.Circuit(2, 3)
    circuit.add_gate("H", 0)
    circuit.add_gate("CNOT_INV", 0, 1)
    circuit.add_gate("M", 1)
    assert circuit.diagram().splitlines() == ["q0: -H--@--------", "        |", "q1: ----X†--M[0]-"]
    figure = circuit.draw(tmp_path / "circuit.png")
    assert {"H", "X†", "M[0]"} <= {text.get_text() for text in figure.axes[0].texts}
    assert (tmp_path / "circuit.png").read_bytes().startswith(b"\x89PNG")
