import cirq
import dense
import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.circuit.clifford import element, group_size, random_cliffords
from qecsim_qudit.experiments import benchmarking as rb
from qecsim_qudit.inference.postselection import Postselector
from qecsim_qudit.protocols.encoding import encoder

CODES = ["folded_surface", "three_qutrit"]


def up_to_phase(matrix):
    lead = matrix.flat[np.argmax(np.abs(matrix) > 1e-6)]
    return (np.round(matrix * abs(lead) / lead, 6) + 0).tobytes()


def exact(circuit):
    return rb.exact_outcome(Postselector(circuit.error_model()))


@pytest.mark.parametrize(("q", "size"), [(2, 24), (3, 216), (5, 3000)])
def test_the_group_has_its_known_order(q, size):
    assert group_size(q) == len({up_to_phase(dense.unitary(element(i, q).circuit(q))) for i in range(size)}) == size


def test_draws_are_uniform():
    numbers = {element(index, 3): index for index in range(216)}
    draws = [[numbers[clifford]] for clifford in random_cliffords(20_000, 3, np.random.default_rng(1))]
    dense.assert_follows(np.array(draws), {(index,): 1 / 216 for index in range(216)})


@pytest.mark.parametrize("q", [2, 3, 5, 7])
def test_a_sequence_multiplies_to_the_identity(q):
    for depth in range(8):
        sequence = rb.random_sequence(q, depth, np.random.default_rng(depth))
        whole = sum((clifford.circuit(q) for clifford in sequence), qq.Circuit(1, q))
        assert len(sequence) == depth + 1 and abs(np.trace(dense.unitary(whole))) == pytest.approx(q)


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("gate", ["X", "Z", "H", "P", "H_INV", "P_INV"])
def test_each_logical_gate_has_the_right_matrix_on_the_code_space(name, gate):
    code = qq.load_code(name)
    basis = [dense.evolve(dense.zero_state(code.n, 3), encoder(code, "Z"))]
    for _ in range(2):
        basis.append(dense.apply_pauli(basis[-1], code.pauli(code.logical_x[0])))
    action = np.array([[np.vdot(a, dense.evolve(b, rb.logical_steps(code)[gate])) for b in basis] for a in basis])
    assert up_to_phase(action) == up_to_phase(dense.matrix(gate, 3))


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("interval", [None, 1, 3])
def test_noiseless_sequences_have_fidelity_one(name, interval):
    code = qq.load_code(name)
    for seed in range(5):
        sequence = rb.random_sequence(3, 7, np.random.default_rng(seed))
        circuit = rb.lrbd_circuit(code, sequence, rb.gate_noise(3, 0), interval=interval)
        assert circuit.num_detectors == len(code.checks) * {None: 1, 1: 8, 3: 3}[interval]
        assert not circuit.compile_sampler(seed).sample(20).any()
        assert exact(circuit) == (1, 1)


@pytest.mark.parametrize("q", [2, 3, 5])
@pytest.mark.parametrize("depth", [0, 3, 20])
def test_physical_rb_meets_its_closed_form(q, depth):
    sequence, p = rb.random_sequence(q, depth, np.random.default_rng(1)), 0.07
    expected = (1 - p * q**2 / (q**2 - 1)) ** (depth + 1)
    assert exact(rb.rb_circuit(q, sequence, rb.gate_noise(q, p))).fidelity == pytest.approx(expected)
    assert rb.bare_fidelity(q, np.array(p), depth) == pytest.approx(expected)


@pytest.mark.parametrize(("checks", "interval"), [(None, None), ([2, 3], None), (None, 2)])
def test_sampled_and_exact_results_agree(checks, interval):
    sequence, shots = rb.random_sequence(3, 4, np.random.default_rng(1)), 300_000
    model = rb.lrbd_circuit(qq.load_code(CODES[0]), sequence, rb.gate_noise(3, 0.04), checks, interval).error_model()
    kept, counts = model.postselect(), rb.accepted_counts(model, 1, 0, shots)
    expected = shots * kept.acceptance * kept.distribution
    assert (np.abs(counts - expected) < 5 * np.sqrt(expected)).all()
    assert rb.sampled_outcome(counts, shots).fidelity == pytest.approx(rb.fidelity(kept.distribution), abs=0.01)


def test_no_accepted_shot_is_missing_and_not_zero():
    fidelity, acceptance = rb.sampled_outcome(np.zeros(3, int), 10)
    assert np.isnan(fidelity) and acceptance == 0


@pytest.mark.parametrize(("name", "checks"), [("three_qutrit", None), ("folded_surface", [2])])
def test_a_small_circuit_against_cirqs_density_matrix(name, checks):
    code = qq.load_code(name)
    circuit = rb.lrbd_circuit(code, rb.random_sequence(3, 1, np.random.default_rng(3)), rb.gate_noise(3, 0.05), checks)
    converted = qq.to_cirq(circuit, drop_detectors=True)
    qudits, size = sorted(converted.all_qubits()), code.n + 1
    state, law = dense.zero_state(2 * size, 3), []

    def conjugate(matrix, axes):
        return dense.apply(dense.apply(state, matrix, axes), matrix.conj(), [size + axis for axis in axes])

    for op in converted.all_operations():
        axes = [qudits.index(qudit) for qudit in op.qubits]
        if cirq.is_measurement(op):
            parts = [conjugate(np.diag(row), axes) for row in np.eye(3)]
            state, law = parts[0], [np.trace(part.reshape(3**size, -1)).real for part in parts]
        elif not isinstance(op.gate, cirq.ResetChannel):  # the ancilla has been projected onto 0
            kraus = np.array(cirq.kraus(op))
            channel = np.einsum("kac,kbd->abcd", kraus, kraus.conj())
            state = dense.apply(state, channel, [*axes, *(size + axis for axis in axes)])
    kept = circuit.error_model().postselect()
    assert kept.acceptance * kept.distribution == pytest.approx(law, rel=1e-9)
