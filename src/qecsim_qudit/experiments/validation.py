"""The Sdim paper's three validations, judged against Cirq's exact probabilities.

Each test gives the paper's total variation distance between two samples, and a p-value for each of our samples under
the exact law. The distance alone is a weak judge: it passes a biased simulator, and fails a right one on many outcomes.
"""

from collections.abc import Callable
from typing import NamedTuple

import cirq
import numpy as np
from scipy.stats import binom, chi2

from qecsim_qudit.algebra.linear import vector_numbers
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.generate import generate_random_clifford_circuit
from qecsim_qudit.circuit.unitary import pauli_matrix
from qecsim_qudit.formats.cirq_circuits import to_cirq
from qecsim_qudit.sim.tableau import Tableau
from qecsim_qudit.support.jit import Array

_IMPOSSIBLE = 1e-12
_FEWEST_EXPECTED = 20  # shots in a cell of Pearson's test
_CHANNELS = (Channel("f", 1, 0.3), Channel("p", 1, 0.3), Channel("d", 1, 0.3), Channel("d", 2, 0.3))


class Verdict(NamedTuple):
    tvd: float  # between the two samples
    p_values: list[float]  # for each that is ours


def total_variation(first: Array, second: Array) -> float:
    """The distance between two histograms: half the sum of the differences of their shares."""
    differences = first / first.sum() - second / second.sum()
    return float(np.abs(differences).sum() / 2)


def _pooled_cells(expected: Array) -> Array:
    """A cell's number for each outcome, such that neighbours share one until it expects enough shots."""
    cells = np.zeros(len(expected), np.int64)
    cell = 0
    filled = 0.0
    for outcome, shots in enumerate(expected):
        if filled >= _FEWEST_EXPECTED:
            cell += 1
            filled = 0.0
        cells[outcome] = cell
        filled += shots
    if cell > 0 and filled < _FEWEST_EXPECTED:
        cells[cells == cell] = cell - 1
    return cells


def _binomial_p_value(count: float, shots: int, probability: float) -> float:
    """Two-sided: twice the smaller tail."""
    law = binom(shots, probability)
    smaller_tail = min(law.cdf(count), law.sf(count - 1))
    return float(min(1.0, 2 * smaller_tail))


def goodness_of_fit(counts: Array, law: Array) -> float:
    """Pearson's p-value, with rare outcomes pooled. An outcome that the law forbids gives 0."""
    possible = law > _IMPOSSIBLE
    if counts[~possible].any():
        return 0.0
    shots = counts.sum()
    rarest_first = np.argsort(law[possible], kind="stable")
    seen = counts[possible][rarest_first]
    expected = law[possible][rarest_first] * shots
    cells = _pooled_cells(expected)
    seen = np.bincount(cells, weights=seen)
    expected = np.bincount(cells, weights=expected)
    if len(seen) <= 2:  # exact, and 1 for a single cell
        share_of_first = min(1.0, expected[0] / expected.sum())
        return _binomial_p_value(seen[0], shots, share_of_first)
    chi_squared = ((seen - expected) ** 2 / expected).sum()
    return float(chi2.sf(chi_squared, len(seen) - 1))


def _verdict(first: Array, second: Array, law: Array) -> Verdict:
    """For two histograms that are both ours."""
    p_values = [goodness_of_fit(first, law), goodness_of_fit(second, law)]
    return Verdict(tvd=total_variation(first, second), p_values=p_values)


def _histogram(records: Array, q: int) -> Array:
    """How often each of the q^n outcomes occurs among records (shots, n)."""
    return np.bincount(vector_numbers(records, q), minlength=q ** records.shape[1])


def _measured(circuit: Circuit) -> Circuit:
    measured = circuit.copy()
    measured.add_gate("M", range(circuit.num_qudits))
    return measured


def _by_tableau(circuit: Circuit, shots: int, seed: int) -> Array:
    state = Tableau(circuit.num_qudits, circuit.dimension, seed)
    records = state.run_events(_measured(circuit), shots)[0]
    return _histogram(records, circuit.dimension)


def _by_frames(circuit: Circuit, shots: int, seed: int) -> Array:
    records = _measured(circuit).compile_sampler(seed).sample(shots)
    return _histogram(records, circuit.dimension)


def _cirq_state(circuit: Circuit) -> Array:
    return np.asarray(to_cirq(circuit).final_state_vector(dtype=np.complex128))


def tableau_against_cirq(n: int, q: int, depth: int, shots: int, seed: int, number: int) -> Verdict:
    circuit = generate_random_clifford_circuit(n, depth, q, seed=seed)
    state = _cirq_state(circuit)
    law = np.abs(state) ** 2
    ours = _by_tableau(circuit, shots, seed)
    records = cirq.sample_state_vector(state, range(n), qid_shape=(q,) * n, repetitions=shots, seed=seed % 2**32)
    theirs = _histogram(records, q)
    return Verdict(tvd=total_variation(ours, theirs), p_values=[goodness_of_fit(ours, law)])


def frames_against_tableau(n: int, q: int, depth: int, shots: int, seed: int, number: int) -> Verdict:
    circuit = generate_random_clifford_circuit(n, depth, q, seed=seed)
    law = np.abs(_cirq_state(circuit)) ** 2
    return _verdict(_by_frames(circuit, shots, seed), _by_tableau(circuit, shots, seed + 1), law)


class _Mixture(NamedTuple):
    """A channel as Paulis on all qudits. The first is the identity."""

    paulis: list[list[int]]  # the powers of X and Z on qudit 0, then on qudit 1, and so on
    weights: Array


def _as_mixture(channel: Channel, n: int, q: int) -> _Mixture:
    """For the channel on the first of n qudits."""
    faults, weights_given_a_fault = channel.faults(q)
    paulis = np.zeros((1 + len(faults), 2 * n), np.int64)
    paulis[1:, channel.first : channel.first + channel.generators] = faults
    weights = np.array([1 - channel.prob, *(channel.prob * weights_given_a_fault)])
    return _Mixture(paulis=paulis.tolist(), weights=weights)


def _mixture_law(head: Circuit, mixture: _Mixture, tail: Circuit) -> Array:
    """The exact law of the outcomes: the sum over Paulis P of weight(P) |tail P head |0>|^2."""
    state = _cirq_state(head)
    tail_matrix = cirq.unitary(to_cirq(tail))
    law = np.zeros(len(state))
    for pauli, weight in zip(mixture.paulis, mixture.weights, strict=True):
        faulty_state = pauli_matrix(tuple(pauli), head.dimension) @ state
        law += weight * np.abs(tail_matrix @ faulty_state) ** 2
    return law


def _followed_by(circuit: Circuit, pauli: list[int]) -> Circuit:
    longer = circuit.copy()
    for qudit in range(circuit.num_qudits):
        x_power, z_power = pauli[2 * qudit : 2 * qudit + 2]
        longer.add_gate("X", [qudit] * x_power)
        longer.add_gate("Z", [qudit] * z_power)
    return longer


def _by_explicit_paulis(head: Circuit, mixture: _Mixture, tail: Circuit, shots: int, seed: int) -> Array:
    """Share the shots among the Paulis at random, and run each as gates on the tableau."""
    counts = np.zeros(head.dimension**head.num_qudits, np.int64)
    shares = np.random.default_rng(seed).multinomial(shots, mixture.weights).tolist()
    for index, (pauli, share) in enumerate(zip(mixture.paulis, shares, strict=True)):
        if share:
            counts += _by_tableau(_followed_by(head, pauli) + tail, share, seed + 1 + index)
    return counts


def channels_against_mixtures(n: int, q: int, depth: int, shots: int, seed: int, number: int) -> Verdict:
    """Random gates, a channel, then the gates undone. Without the undoing, most circuits would hide every fault."""
    head = generate_random_clifford_circuit(n, depth, q, seed=seed)
    tail = head.inverse()
    channel = _CHANNELS[number % len(_CHANNELS)]
    noisy_head = head.copy()
    noisy_head.add_noise(channel, *range(channel.arity))
    mixture = _as_mixture(channel, n, q)
    by_channel = _by_frames(noisy_head + tail, shots, seed)
    by_paulis = _by_explicit_paulis(head, mixture, tail, shots, seed)
    return _verdict(by_channel, by_paulis, _mixture_law(head, mixture, tail))


# Each takes the qudits, the dimension, the gates, the shots, a seed, and the circuit's number among those of its size.
TESTS: dict[str, Callable[[int, int, int, int, int, int], Verdict]] = {
    "tableau": tableau_against_cirq,
    "frames": frames_against_tableau,
    "channels": channels_against_mixtures,
}
