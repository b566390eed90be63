"""Exact class likelihoods, block by block: optimal decoding of concatenated codes (Poulin, Phys. Rev. A 74, 052333).

A cluster is a set of sites, with a posterior over what their faults may still do to the targets. Two clusters merge
into one. Each combination of detectors that no other cluster can shift is then known, and conditioning on it leaves few
states: a block of an [[n,1]] code is left with its q^2 logical Paulis. Merging around the lightest open detector finds
the blocks from the error model alone. The cost is that of the largest block, times the number of blocks.

`inference.merges` gives the states of a pair that explain those detectors as x = r S + (t, u) F. The merged posterior
is

    P(t) = sum over u of P_left(the left digits of x) P_right(the right digits of x),

and the shift r S E of the particular solution is taken off the residual r. In the end one cluster is left, which shifts
only observables.
"""

import functools
import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, multiply, vector_numbers
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.inference.merges import Cluster, Merge, MergeShape, Planner
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.sites import Alike
from qecsim_qudit.support.jit import Array, kernel, subroutine

_LANES = 16  # shots side by side. So many are a *group*
_MAX_TERMS = 2**25  # of all distinct merges
_MAX_STATES = 2**18
_MAX_SITES = 5000
_MAX_CLASSES = 2**20
_MIN_REPEATS = 3  # of its largest merge, for a model to pass for a concatenated code
_TERMS_AT_ONCE = 2**18  # while they are listed
_CHUNK_ENTRIES = 2**21  # of the posteriors of the shots that are taken together


@dataclass(frozen=True)
class BlockPlan:
    """Clusters are numbered: the active sites, an empty one, then the result of each merge."""

    merges: list[Merge]
    root: Cluster
    work: int  # multiplications a syndrome
    repeats: bool  # whether the largest merges are of blocks that are alike, as in a concatenated code


@functools.lru_cache(4)
def _plan(structure: Alike[ErrorModel]) -> BlockPlan | None:
    q = structure.model.dimension
    planner = Planner(structure.model)
    term_counts: dict[MergeShape, int] = {}
    work = 0
    while (pair := planner.next_pair()) is not None:
        merge = planner.merge(*pair)
        terms = q ** len(merge.free)
        term_counts[merge.shape] = terms
        work += terms
        states = q ** max(merge.digits, merge.left_digits)
        if not planner.whole_digits or states > _MAX_STATES or sum(term_counts.values()) > _MAX_TERMS:
            return None

    most_terms = max(term_counts.values(), default=0)
    largest_merges = Counter(merge.shape for merge in planner.merges if term_counts[merge.shape] == most_terms)
    repeats = max(largest_merges.values(), default=0) >= _MIN_REPEATS
    return BlockPlan(merges=planner.merges, root=planner.root, work=work, repeats=repeats)


def _is_code_capacity(model: ErrorModel) -> bool:
    """Whether every site is on one qudit, and each qudit has at most one Pauli site and one erasure."""
    qudits, partners = model.site_qudits.T
    if (qudits < 0).any() or (partners >= 0).any():
        return False
    erasing = np.array([channel.heralded for channel in model.channels])[model.site_channels]
    pauli_sites = np.bincount(qudits[~erasing])
    erasures = np.bincount(qudits[erasing])
    return bool((pauli_sites <= 1).all() and (erasures <= 1).all())


def block_plan(model: ErrorModel) -> BlockPlan | None:
    """None unless each qudit has at most one Pauli site and one erasure, and the blocks are affordable."""
    model = model.active_part()
    q = model.dimension
    if not 0 < model.num_sites <= _MAX_SITES:
        return None
    if q**model.num_observables > _MAX_CLASSES or q * q > _MAX_STATES:
        return None
    if not _is_code_capacity(model):
        return None
    return _plan(Alike(model))


class _Side(NamedTuple):
    """One of the two clusters of a merge."""

    posteriors: Array  # (groups, states, lanes)
    solutions: Array  # (groups, lanes, digits) its digits of the particular solution r S
    shifted: Array  # (states, lanes) scratch, for one group


@subroutine
def _shift(side: _Side, group: int, places: Array, q: int) -> None:
    """For one group, shifted[x, lane] = posterior[x + solution[lane], lane]. places (states,) is scratch."""
    posterior = side.posteriors[group]
    solution = side.solutions[group]
    for lane in range(len(solution)):
        # places[x] = the number of x + solution[lane], built up from the last digit.
        places[0] = 0
        size = 1
        for position in range(solution.shape[1] - 1, -1, -1):
            for digit in range(q - 1, -1, -1):  # downwards, so that places[:size] is overwritten last
                moved = (digit + solution[lane, position]) % q * size
                for i in range(size):
                    places[digit * size + i] = places[i] + moved
            size *= q
        for state in range(size):
            side.shifted[state, lane] = posterior[np.uint64(places[state]), lane]


@kernel
def _contract(left: _Side, right: _Side, terms: Array, out: Array, places: Array, q: int) -> None:
    """Fill out (groups, merged states, lanes) with the merged posteriors, each scaled to a largest entry of 1.

    terms (merged states, terms, 2) is from `_list_terms`. `out` comes filled with zeros.
    """
    for group in range(len(out)):
        _shift(left, group, places, q)
        _shift(right, group, places, q)
        merged = out[group]
        for state in range(len(terms)):
            total = merged[state]
            for term in range(terms.shape[1]):
                left_factor = left.shifted[terms[state, term, 0]]
                right_factor = right.shifted[terms[state, term, 1]]
                for lane in range(len(total)):
                    total[lane] += left_factor[lane] * right_factor[lane]
        for lane in range(merged.shape[1]):
            largest = 0.0
            for state in range(len(merged)):
                largest = max(largest, merged[state, lane])
            if largest > 0:
                for state in range(len(merged)):
                    merged[state, lane] /= largest


def _list_terms(merge: Merge, q: int) -> Array:
    """(merged states t, terms u, 2): the numbers of the left and the right state in (t, u) F."""
    count = q ** len(merge.free)
    terms = np.zeros((count, 2), np.uint32)
    for start in range(0, count, _TERMS_AT_ONCE):
        stop = min(count, start + _TERMS_AT_ONCE)
        states = multiply(all_vectors(len(merge.free), q, start, stop), merge.free, q)
        terms[start:stop, 0] = vector_numbers(states[:, : merge.left_digits], q)
        terms[start:stop, 1] = vector_numbers(states[:, merge.left_digits :], q)
    return terms.reshape(q**merge.digits, -1, 2)


def _prior(channel: Channel, q: int) -> Array:
    """The probability of each state of a site with this channel."""
    prior = np.zeros(q**channel.generators)
    faults, weights = channel.faults(q)
    prior[0] = 1 - channel.prob
    prior[vector_numbers(faults, q)] = weights * channel.prob
    return prior


def _side(posteriors: Array, solutions: Array) -> _Side:
    """From posteriors (groups, states, lanes) and solutions (shots, digits)."""
    by_group = solutions.reshape(len(posteriors), _LANES, -1).copy()
    return _Side(posteriors=posteriors, solutions=by_group, shifted=np.empty_like(posteriors[0]))


class BlockLikelihoods:
    """For each syndrome, numbers proportional to the probability of each logical class, summed over all faults."""

    def __init__(self, model: ErrorModel, plan: BlockPlan) -> None:
        q = model.dimension
        self._model = model.active_part()
        self._plan = plan
        distinct_merges = {merge.shape: merge for merge in plan.merges}
        self._terms = {shape: _list_terms(merge, q) for shape, merge in distinct_merges.items()}

        site_channels = self._model.site_channels.tolist()
        channel_priors = {number: _prior(model.channels[number], q) for number in set(site_channels)}
        self._priors = [channel_priors[number] for number in site_channels]  # of the clusters that no merge made
        self._priors.append(np.ones(1))  # the empty cluster

        most_states = max((q**merge.digits for merge in plan.merges), default=1)
        waiting_states = model.num_sites * q * q // 8  # a guess, for the clusters that wait for their next merge
        entries_per_shot = max(q**model.num_observables, waiting_states, most_states)
        self.chunk = _LANES * max(1, _CHUNK_ENTRIES // entries_per_shot // _LANES)

    def __call__(self, detectors: Array) -> Array:
        """(shots, classes) for up to `chunk` shots, in the order of `all_vectors`. Impossible syndromes get zeros."""
        model = self._model
        shots = len(detectors)
        groups = math.ceil(shots / _LANES)
        residual = np.zeros((model.num_targets, groups * _LANES), np.int64)  # the shifts not yet accounted for
        residual[: model.num_detectors, :shots] = detectors.T
        merged: dict[int, Array] = {}  # the posteriors of the live clusters that merges made

        def take_posteriors(cluster: int) -> Array:
            if cluster < len(self._priors):
                return np.tile(self._priors[cluster][:, None], (groups, 1, _LANES))
            return merged.pop(cluster)

        newest = 0  # without any merge, the one site is the root
        for newest, merge in enumerate(self._plan.merges, start=len(self._priors)):
            merged[newest] = self._merge(merge, take_posteriors(merge.left), take_posteriors(merge.right), residual)
        return self._by_class(take_posteriors(newest), residual)[:shots]

    def _merge(self, merge: Merge, left_posteriors: Array, right_posteriors: Array, residual: Array) -> Array:
        """The merged cluster's posteriors. What the merge explains is taken off the residual (targets, shots)."""
        q = self._model.dimension
        targets = merge.pair.targets
        solutions: Array = np.zeros((residual.shape[1], merge.pair.digits), np.int64)
        if merge.solve.any():
            solutions = multiply(residual[targets].T, merge.solve, q)
            explained = multiply(solutions, merge.pair.effects, q)
            residual[targets] = (residual[targets] - explained.T) % q

        left = _side(left_posteriors, solutions[:, : merge.left_digits])
        right = _side(right_posteriors, solutions[:, merge.left_digits :])
        terms = self._terms[merge.shape]
        posteriors = np.zeros((len(left_posteriors), len(terms), _LANES))
        places = np.empty(max(len(left.shifted), len(right.shifted)), np.int64)
        _contract(left, right, terms, posteriors, places, q)
        return posteriors

    def _by_class(self, root_posteriors: Array, residual: Array) -> Array:
        """(shots, classes), from the posteriors (groups, states, lanes) of the last cluster."""
        model = self._model
        q = model.dimension
        root = self._plan.root
        shots = residual.shape[1]
        posteriors = root_posteriors.transpose(0, 2, 1).reshape(shots, -1)
        unexplained = residual[: model.num_detectors].any(axis=0)
        posteriors[unexplained] = 0

        state_shifts = np.zeros((q**root.digits, model.num_observables), np.int64)
        state_shifts[:, root.targets - model.num_detectors] = multiply(all_vectors(root.digits, q), root.effects, q)
        # The observables' residuals began at zero, so they are minus what the particular solutions shift.
        solution_shifts = -residual[model.num_detectors :].T
        classes = vector_numbers((state_shifts + solution_shifts[:, None]) % q, q)  # (shots, states)
        likelihoods = np.zeros((shots, q**model.num_observables))
        np.add.at(likelihoods, (np.arange(shots)[:, None], classes), posteriors)
        return likelihoods
