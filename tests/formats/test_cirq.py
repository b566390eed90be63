import cirq
import dense
import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.circuit.qubit_gates import TWO_QUBIT
from qecsim_qudit.experiments import validation
from qecsim_qudit.formats.chp import parse_chp


def cirq_records(circuit, count, shots):
    result = cirq.Simulator(seed=1).run(circuit, repetitions=shots)
    return np.hstack([result.measurements[f"m{index}"] for index in range(count)])


@pytest.mark.parametrize("d", [2, 3, 4, 5, 6])
def test_unitaries_survive_the_trip(d):
    circuit = dense.random_circuit(np.random.default_rng(d), 3, d, 40)
    converted, expected = qq.to_cirq(circuit), dense.unitary(circuit)
    assert np.allclose(cirq.unitary(converted), expected)
    assert np.allclose(qq.cirq_statevector_from_circuit(circuit), expected[:, 0])
    assert abs(np.vdot(dense.unitary(qq.from_cirq(converted)), expected)) == pytest.approx(d**3)


def test_noise_and_measurements_survive_the_trip():
    circuit = qq.Circuit(3, 3)
    circuit.add_gate("H", 0)
    circuit.add_gate("Z", 0)
    circuit.add_gate("N1", 0, noise_channel="p", prob=0.2)
    circuit.add_gate("M_X", 0)
    circuit.add_gate("M", 2, prob=0.3)
    circuit.add_gate("CNOT", 0, 1)
    circuit.add_gate("RESET", 0)
    circuit.add_gate("N2", 0, 2, prob=0.4)
    circuit.add_gate("M", 0)
    law, converted = dense.record_law(circuit), qq.to_cirq(circuit)
    dense.assert_follows(cirq_records(converted, 3, 1500), law)
    assert dense.record_law(qq.from_cirq(converted)) == pytest.approx(law)


def test_cirqs_own_gates_are_recognized():
    a, b = cirq.LineQubit.range(2)
    qubits = cirq.Circuit(cirq.H(a), cirq.ISWAP(a, b), cirq.Y(b) ** 0.5, cirq.CNOT(b, a), cirq.S(a), cirq.CZ(a, b))
    assert abs(np.vdot(dense.unitary(qq.from_cirq(qubits)), cirq.unitary(qubits))) == pytest.approx(4)
    noisy = cirq.Circuit(cirq.asymmetric_depolarize(0.1, 0.2, 0.3)(a), cirq.measure(a, b, invert_mask=(False, True)))
    assert dense.record_law(qq.from_cirq(noisy)) == pytest.approx({(0, 1): 0.7, (1, 1): 0.3})
    qutrit = cirq.LineQid(0, 3)
    shifted = cirq.Circuit(cirq.XPowGate(dimension=3, exponent=2)(qutrit), cirq.measure(qutrit))
    assert qq.from_cirq(shifted).compile_sampler().sample(1).item() == 2


@pytest.mark.parametrize("gate", [cirq.T, cirq.amplitude_damp(0.1)])
def test_what_cannot_be_represented_is_refused_by_name(gate):
    qubit = cirq.LineQubit(0)
    with pytest.raises(qq.InputError, match=f"moment 1, '{str(gate)[:1]}.*cannot be represented"):
        qq.from_cirq(cirq.Circuit(cirq.H(qubit), gate(qubit)))


def test_detectors_are_not_dropped_silently():
    with pytest.raises(qq.InputError, match="Cirq has no DETECTOR"):
        qq.to_cirq(qq.memory_circuit(qq.load_code("five_qudit", 3)))


def test_the_validations_judge_catches_what_the_papers_bound_passes():
    rng, law = np.random.default_rng(1), np.full(9, 1 / 9)
    biased = rng.multinomial(800, [0.22, *[0.78 / 8] * 8])
    assert validation.total_variation(biased, law) < 0.2
    assert validation.goodness_of_fit(biased, law) < 1e-9
    assert validation.goodness_of_fit(np.array([799, 1]), np.array([1.0, 0])) == 0
    fair = [validation.goodness_of_fit(rng.multinomial(800, law), law) for _ in range(1000)]
    assert np.mean(np.array(fair) < 0.05) == pytest.approx(0.05, abs=0.025)


def test_moments_become_layers_on_request():
    a, b = cirq.LineQubit.range(2)
    moments = cirq.Circuit(cirq.H(a), cirq.CZ(a, b))
    assert [op.name for op in qq.from_cirq(moments)] == ["H", "CZ"]
    noisy = qq.add_noise(qq.from_cirq(moments, ticks=True))
    assert [str(op) for op in noisy] == ["H 0", "N1 0", "N1 1", "TICK", "CZ 0 1", "N2 0 1", "TICK"]


def assert_is_one_instruction(converted):
    circuit = qq.from_cirq(converted)
    expected = cirq.unitary(converted)
    assert circuit.num_operations == 1
    assert abs(np.vdot(dense.unitary(circuit.lowered()), expected)) == pytest.approx(len(expected))


@pytest.mark.parametrize("d", [2, 3, 4, 6, 7, 9])
def test_any_clifford_on_two_qudits_is_one_instruction(d):
    rng = np.random.default_rng(d)
    for gates in (0, 2, 20, 20):
        matrix = dense.unitary(dense.random_circuit(rng, 2, d, gates))
        gate = cirq.MatrixGate(np.exp(0.3j) * matrix, qid_shape=(d, d))
        assert_is_one_instruction(cirq.Circuit(gate(*cirq.LineQid.range(2, dimension=d)[::-1])))


def test_cliffords_that_cirq_decomposes_into_other_gates():
    pair = cirq.LineQubit.range(2)
    for gate in (cirq.FSimGate(np.pi / 2, 0), cirq.MatrixGate(cirq.unitary(cirq.ISWAP)), cirq.XX**0.5):
        assert_is_one_instruction(cirq.Circuit(gate(*pair)))
    for name in TWO_QUBIT:
        assert_is_one_instruction(qq.to_cirq(parse_chp(f"d 2\n{name} 1 0")))
    for gate in (cirq.ISWAP**0.5, cirq.CZ**0.5, cirq.FSimGate(np.pi / 2, 1e-4)):
        with pytest.raises(qq.InputError, match="cannot be represented"):
            qq.from_cirq(cirq.Circuit(gate(*pair)))


def test_noise_that_is_added_first_survives_the_splitting_of_measurements():
    bare = parse_chp("d 2\nRX 0\nMPP X0*Z1*Z2\nM_X 0\nM 1 invert=1")
    noisy = qq.add_noise(bare, 0.1, reset_scale=1)
    back = qq.from_cirq(qq.to_cirq(noisy))
    assert back.num_operations > noisy.num_operations
    assert dense.record_law(back.lowered()) == pytest.approx(dense.record_law(noisy.lowered()))


def test_a_product_with_few_eigenvalues_is_refused_in_its_own_terms():
    with pytest.raises(qq.InputError, match=r"X0\^2\*X1\^2.*fewer than 4 eigenvalues"):
        qq.to_cirq(parse_chp("d 4\nMPP X0^2*X1^2"))
