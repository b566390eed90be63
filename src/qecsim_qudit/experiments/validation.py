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
_FEWEST_EXPECTED = 20
_CHANNELS = (Channel("f", 1, 0.3), Channel("p", 1, 0.3), Channel("d", 1, 0.3), Channel("d", 2, 0.3))


class Verdict(NamedTuple):
    tvd: float
    p_values: list[float]


def total_variation(first: Array, second: Array) -> float:
    return float(np.abs(first / first.sum() - second / second.sum()).sum() / 2)


def goodness_of_fit(counts: Array, law: Array) -> float:
    """Pearson's p-value, with rare outcomes pooled. An outcome that the law forbids gives 0."""
    possible = law > _IMPOSSIBLE
    if counts[~possible].any():
        return 0.0
    order = np.argsort(law[possible], kind="stable")
    seen, expected = counts[possible][order], law[possible][order] * counts.sum()
    cells, filled, cell = np.zeros(len(seen), np.int64), 0.0, 0
    for index, value in enumerate(expected):
        cell, filled = (cell + 1, 0.0) if filled >= _FEWEST_EXPECTED else (cell, filled)
        cells[index], filled = cell, filled + value
    np.minimum(cells, max(0, cell - (filled < _FEWEST_EXPECTED)), out=cells)
    seen, expected = np.bincount(cells, seen), np.bincount(cells, expected)
    if len(seen) <= 2:  # exact, and 1 for a single cell
        law_of_first = binom(counts.sum(), min(1.0, expected[0] / expected.sum()))
        return float(min(1.0, 2 * min(law_of_first.cdf(seen[0]), law_of_first.sf(seen[0] - 1))))
    return float(chi2.sf(((seen - expected) ** 2 / expected).sum(), len(seen) - 1))


def _histogram(records: Array, q: int) -> Array:
    return np.bincount(vector_numbers(records, q), minlength=q ** records.shape[1])


def _measured(circuit: Circuit) -> Circuit:
    measured = circuit.copy()
    measured.add_gate("M", range(circuit.num_qudits))
    return measured


def _by_tableau(circuit: Circuit, shots: int, seed: int) -> Array:
    state = Tableau(circuit.num_qudits, circuit.dimension, seed)
    return _histogram(state.run_events(_measured(circuit), shots)[0], circuit.dimension)


def _by_frames(circuit: Circuit, shots: int, seed: int) -> Array:
    return _histogram(_measured(circuit).compile_sampler(seed).sample(shots), circuit.dimension)


def _cirq_state(circuit: Circuit) -> Array:
    return np.asarray(to_cirq(circuit).final_state_vector(dtype=np.complex128))


def tableau_against_cirq(n: int, q: int, depth: int, shots: int, seed: int, number: int) -> Verdict:
    circuit = generate_random_clifford_circuit(n, depth, q, seed=seed)
    state, ours = _cirq_state(circuit), _by_tableau(circuit, shots, seed)
    theirs = cirq.sample_state_vector(state, range(n), qid_shape=(q,) * n, repetitions=shots, seed=seed % 2**32)
    return Verdict(total_variation(ours, _histogram(theirs, q)), [goodness_of_fit(ours, np.abs(state) ** 2)])


def frames_against_tableau(n: int, q: int, depth: int, shots: int, seed: int, number: int) -> Verdict:
    circuit = generate_random_clifford_circuit(n, depth, q, seed=seed)
    law, samples = (
        np.abs(_cirq_state(circuit)) ** 2,
        (_by_frames(circuit, shots, seed), _by_tableau(circuit, shots, seed + 1)),
    )
    return Verdict(total_variation(*samples), [goodness_of_fit(counts, law) for counts in samples])


def channels_against_mixtures(n: int, q: int, depth: int, shots: int, seed: int, number: int) -> Verdict:
    """Random gates, a channel, then the gates undone. Without the undoing, most circuits would hide every fault."""
    head, channel = generate_random_clifford_circuit(n, depth, q, seed=seed), _CHANNELS[number % len(_CHANNELS)]
    tail, noisy = head.inverse(), head.copy()
    noisy.add_noise(channel, *range(channel.arity))
    state, undo = _cirq_state(head), cirq.unitary(to_cirq(tail))
    faults, weights = channel.faults(q)
    faults = np.pad(faults, ((1, 0), (channel.first, 2 * n - channel.first - channel.generators)))
    weights = np.array([1 - channel.prob, *(channel.prob * weights)])
    law, explicit = np.zeros(q**n), np.zeros(q**n, np.int64)
    shares = np.random.default_rng(seed).multinomial(shots, weights)
    for index, (fault, weight, share) in enumerate(zip(faults.tolist(), weights, shares.tolist(), strict=True)):
        law += weight * np.abs(undo @ (pauli_matrix(tuple(fault), q) @ state)) ** 2
        circuit = head.copy()
        for position, power in enumerate(fault):
            circuit.add_gate("XZ"[position % 2], [position // 2] * power)
        if share:
            explicit += _by_tableau(circuit + tail, share, seed + 1 + index)
    samples = (_by_frames(noisy + tail, shots, seed), explicit)
    return Verdict(total_variation(*samples), [goodness_of_fit(counts, law) for counts in samples])


TESTS: dict[str, Callable[[int, int, int, int, int, int], Verdict]] = {
    "tableau": tableau_against_cirq,
    "frames": frames_against_tableau,
    "channels": channels_against_mixtures,
}
