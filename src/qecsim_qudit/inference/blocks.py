"""Exact class likelihoods, block by block: optimal decoding of concatenated codes (Poulin, Phys. Rev. A 74, 052333).

A cluster is a set of sites, with a posterior over what their faults may still do to the targets. Two clusters merge
into one. Each combination of detectors that no other cluster can shift is then known, and conditioning on it leaves few
states: a block of an [[n,1]] code is left with its q^2 logical Paulis. Merging around the lightest open detector finds
the blocks from the error model alone. The cost is that of the largest block, times the number of blocks.
"""

import functools
from collections import Counter
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, multiply, null_space, row_reduce, vector_numbers
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.sites import Alike
from qecsim_qudit.support.jit import Array, kernel, subroutine

_LANES = 16  # shots side by side
_MAX_TERMS = 2**25  # of all distinct merges
_MAX_STATES = 2**18
_MAX_SITES = 5000
_MAX_CLASSES = 2**20
_NEIGHBOURS = 32  # a detector on more clusters than this is not yet worth combining with others


@dataclass(frozen=True)
class _Cluster:
    targets: Array
    effects: Array  # (digits, targets): the state s shifts the targets by s @ effects


@dataclass(frozen=True)
class _Merge:
    """A state of the pair is the left cluster's digits, then the right one's."""

    left: int
    right: int
    left_digits: int
    pair: _Cluster
    solve: Array  # residual shifts @ solve is a state that explains the detectors which close
    free: Array  # a basis of the states that leave those alone; the last rows shift no target at all
    digits: int  # of the merged cluster: the first rows of `free`

    @property
    def shape(self) -> tuple[int, int, tuple[int, ...], bytes]:
        """Equal for merges that sum the same terms, as those of equal blocks do."""
        return self.left_digits, self.digits, self.free.shape, self.free.tobytes()


@dataclass(frozen=True)
class BlockPlan:
    """Clusters are numbered: the active sites, an empty one, then the result of each merge."""

    merges: list[_Merge]
    root: _Cluster
    work: int  # multiplications a syndrome
    repeats: bool  # whether the largest merges are of blocks that are alike, as in a concatenated code


class _Planner:
    def __init__(self, model: ErrorModel) -> None:
        self.q, self.detectors = model.dimension, model.num_detectors
        self.clusters: list[_Cluster] = []
        self.touching: list[set[int]] = [set() for _ in range(model.num_targets)]
        self.load = np.zeros(model.num_targets, np.int64)  # the digits of the clusters on each target
        self.live: set[int] = set()
        self.merges: list[_Merge] = []
        self.whole = True  # whether all states so far are whole digits, as they always are at a prime q
        for site in range(model.num_sites):
            self.add(_Cluster(*model.site(site)[1:]))
        self.empty = len(self.clusters)
        self.clusters.append(_Cluster(np.zeros(0, np.int64), np.zeros((0, 0), np.int64)))

    def add(self, cluster: _Cluster) -> None:
        self.live.add(len(self.clusters))
        for target in cluster.targets.tolist():
            self.touching[target].add(len(self.clusters))
        self.load[cluster.targets] += len(cluster.effects)
        self.clusters.append(cluster)

    def remove(self, number: int) -> _Cluster:
        cluster = self.clusters[number]
        self.live.discard(number)
        for target in cluster.targets.tolist():
            self.touching[target].remove(number)
        self.load[cluster.targets] -= len(cluster.effects)
        return cluster

    def next_pair(self) -> tuple[int, int] | None:
        """The two smallest clusters on the lightest open detector; once all are closed, any two that are left."""
        load = self.load[: self.detectors]
        if load.any():
            among = self.touching[int(np.where(load > 0, load, load.max() + 1).argmin())]
        elif len(self.live) > 1:
            among = self.live
        else:
            return None
        first, second, *_ = *sorted(among, key=lambda number: (len(self.clusters[number].effects), number)), self.empty
        return first, second

    @staticmethod
    def stacked(clusters: list[_Cluster], targets: Array) -> Array:
        """The effects of all the clusters' digits on these targets, which are in rising order."""
        rows, start = np.zeros((sum(len(cluster.effects) for cluster in clusters), len(targets)), np.int64), 0
        for cluster in clusters if len(targets) else ():
            places = np.searchsorted(targets, cluster.targets).clip(max=len(targets) - 1)
            shared = targets[places] == cluster.targets
            rows[start : start + len(cluster.effects), places[shared]] = cluster.effects[:, shared]
            start += len(cluster.effects)
        return rows

    def merge(self, left: int, right: int) -> _Merge:
        q, parts = self.q, [self.remove(left), self.remove(right)]
        targets = np.union1d(parts[0].targets, parts[1].targets)
        effects = self.stacked(parts, targets)
        near = [
            i for i, t in enumerate(targets.tolist()) if t < self.detectors and len(self.touching[t]) <= _NEIGHBOURS
        ]
        others = [self.clusters[n] for n in sorted(set().union(*(self.touching[t] for t in targets[near].tolist())))]
        closing = null_space(self.stacked(others, targets[near]), q).T  # (near, combinations)
        count, digits = closing.shape[1], len(effects)
        reduced, pivots = row_reduce(
            np.hstack([multiply(effects[:, near], closing, q), effects, np.eye(digits, dtype=np.int64)]), q
        )
        self.whole &= bool((reduced[np.arange(len(pivots)), pivots] == 1).all())
        closed, shifting = np.searchsorted(pivots, [count, count + len(targets)]).tolist()
        states, left_over = reduced[:, count + len(targets) :], reduced[closed:shifting, count : count + len(targets)]
        solve = np.zeros((len(targets), digits), np.int64)
        solve[near] = multiply(closing[:, pivots[:closed]], states[:closed], q)
        self.add(_Cluster(targets[left_over.any(axis=0)], left_over[:, left_over.any(axis=0)]))
        pair = _Cluster(targets, effects)
        self.merges.append(_Merge(left, right, len(parts[0].effects), pair, solve, states[closed:], len(left_over)))
        return self.merges[-1]


def _active(model: ErrorModel) -> ErrorModel:
    return model.restricted(model.active_sites, np.arange(model.num_detectors))


@functools.lru_cache(4)
def _plan(structure: Alike[ErrorModel]) -> BlockPlan | None:
    planner, q = _Planner(structure.model), structure.model.dimension
    terms: dict[object, int] = {}
    work = 0
    while pair := planner.next_pair():
        merge = planner.merge(*pair)
        work += terms.setdefault(merge.shape, q ** len(merge.free))
        if (
            not planner.whole
            or q ** max(merge.digits, merge.left_digits) > _MAX_STATES
            or sum(terms.values()) > _MAX_TERMS
        ):
            return None
    largest = max(terms.values(), default=0)
    alike = Counter(merge.shape for merge in planner.merges if terms[merge.shape] == largest)
    return BlockPlan(planner.merges, planner.clusters[max(planner.live)], work, max(alike.values(), default=0) >= 3)


def block_plan(model: ErrorModel) -> BlockPlan | None:
    """None unless each qudit has at most one Pauli site and one erasure, and the blocks are affordable."""
    model = _active(model)
    qudits, q = model.site_qudits, model.dimension
    if not 0 < model.num_sites <= _MAX_SITES or q**model.num_observables > _MAX_CLASSES or q * q > _MAX_STATES:
        return None
    erasing = np.array([channel.heralded for channel in model.channels])[model.site_channels]
    if (qudits[:, 0] < 0).any() or (qudits[:, 1] >= 0).any() or np.bincount(2 * qudits[:, 0] + erasing).max() > 1:
        return None
    return _plan(Alike(model))


@subroutine
def _shift(out: Array, posterior: Array, shifts: Array, places: Array, q: int) -> None:
    """out[s, lane] = posterior[s + shifts[lane], lane], adding digit by digit. shifts is (lanes, digits)."""
    for lane in range(len(shifts)):
        places[0], size = 0, 1
        for position in range(shifts.shape[1] - 1, -1, -1):
            for digit in range(q - 1, -1, -1):
                moved = (digit + shifts[lane, position]) % q * size
                for i in range(size):
                    places[digit * size + i] = places[i] + moved
            size *= q
        for state in range(size):
            out[state, lane] = posterior[np.uint64(places[state]), lane]


@kernel
def _contract(
    posteriors: tuple[Array, Array],
    shifts: tuple[Array, Array],
    terms: Array,
    scratch: tuple[Array, Array],
    out: Array,
    places: Array,
    q: int,
) -> None:
    """out[s] = the sum over terms[s] (count, 2) of the two shifted posteriors' product, scaled to a largest of 1.

    Posteriors are (groups, states, lanes), and shifts (groups, lanes, digits).
    """
    left, right = scratch
    for group in range(len(out)):
        for side in range(2):
            _shift(scratch[side], posteriors[side][group], shifts[side][group], places, q)
        merged = out[group]
        for state in range(len(terms)):
            total = merged[state]
            for term in range(terms.shape[1]):
                a, b = left[terms[state, term, 0]], right[terms[state, term, 1]]
                for lane in range(len(total)):
                    total[lane] += a[lane] * b[lane]
        for lane in range(merged.shape[1]):
            top = 0.0
            for state in range(len(merged)):
                top = max(top, merged[state, lane])
            for state in range(len(merged) if top else 0):
                merged[state, lane] /= top


def _terms(merge: _Merge, q: int) -> Array:
    """(merged states, terms, 2): the numbers of the left and the right state in each term."""
    count = q ** len(merge.free)
    terms = np.zeros((count, 2), np.uint32)
    for start in range(0, count, 2**18):
        states = multiply(all_vectors(len(merge.free), q, start, min(count, start + 2**18)), merge.free, q)
        for side, digits in enumerate(np.hsplit(states, [merge.left_digits])):
            terms[start : start + len(states), side] = vector_numbers(digits, q)
    return terms.reshape(q**merge.digits, -1, 2)


class BlockLikelihoods:
    """For each syndrome, numbers proportional to the probability of each logical class, summed over all faults."""

    def __init__(self, model: ErrorModel, plan: BlockPlan) -> None:
        self._model, self._plan, q = _active(model), plan, model.dimension
        self._terms = {shape: _terms(merge, q) for shape, merge in {m.shape: m for m in plan.merges}.items()}
        self._laws = []
        for channel in model.channels:
            law = np.zeros(q ** (channel.generators if channel.arity == 1 else 0))
            if channel.arity == 1 and channel.prob:  # no active site has another
                faults, weights = channel.faults(q)
                law[0], law[vector_numbers(faults, q)] = 1 - channel.prob, weights * channel.prob
            self._laws.append(law)
        widest = max(q**model.num_observables, model.num_sites * q * q // 8, *(q**m.digits for m in plan.merges))
        self.chunk = _LANES * max(1, 2**21 // widest // _LANES)

    def __call__(self, detectors: Array) -> Array:
        """(shots, classes) for up to `chunk` shots, in the order of `all_vectors`. Impossible syndromes get zeros."""
        model, q, groups = self._model, self._model.dimension, -(-len(detectors) // _LANES)
        residual = np.zeros((model.num_targets, groups * _LANES), np.int64)  # the shifts not yet accounted for
        residual[: model.num_detectors, : len(detectors)] = detectors.T
        laws = [self._laws[channel] for channel in model.site_channels.tolist()] + [np.ones(1)]
        merged: dict[int, Array] = {}

        def take(number: int) -> Array:
            return merged.pop(number) if number >= len(laws) else np.tile(laws[number][:, None], (groups, 1, _LANES))

        for number, merge in enumerate(self._plan.merges, len(laws)):
            targets, sides, terms = merge.pair.targets, (take(merge.left), take(merge.right)), self._terms[merge.shape]
            states: Array = np.zeros((groups * _LANES, len(merge.solve.T)), np.int64)
            if merge.solve.any():
                states = multiply(residual[targets].T, merge.solve, q)
                residual[targets] = (residual[targets] - multiply(states, merge.pair.effects, q).T) % q
            left, right = (part.reshape(groups, _LANES, -1).copy() for part in np.hsplit(states, [merge.left_digits]))
            merged[number] = np.zeros((groups, len(terms), _LANES))
            scratch = (np.empty_like(sides[0][0]), np.empty_like(sides[1][0]))
            _contract(
                sides, (left, right), terms, scratch, merged[number], np.empty(max(map(len, scratch)), np.int64), q
            )

        root = self._plan.root
        posterior = take(max(merged, default=0)).transpose(0, 2, 1).reshape(groups * _LANES, -1)
        posterior[residual[: model.num_detectors].any(axis=0)] = 0
        shifts = np.zeros((posterior.shape[1], model.num_observables), np.int64)
        shifts[:, root.targets - model.num_detectors] = multiply(all_vectors(len(root.effects), q), root.effects, q)
        classes = vector_numbers((shifts - residual[model.num_detectors :].T[:, None]) % q, q)
        result = np.zeros((len(posterior), q**model.num_observables))
        np.add.at(result, (np.arange(len(posterior))[:, None], classes), posterior)
        return result[: len(detectors)]
