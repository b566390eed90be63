"""The order in which `inference.blocks` merges sites into clusters, and the linear algebra of each merge.

A cluster is a set of sites. Its *state* is a vector x of digits, which shifts its targets by x E, where E is its
*effects*. A site's digits are the exponents of its fault. Two clusters side by side have the digits of both.

Let the columns of C be the combinations of detectors that no other cluster can shift. The pair alone must explain
those: if r is what is left of the syndrome, then x E C = r C. The solutions are

    x = r S + (t, u) F,

where r S is one of them, and the rows of F span the states with x E C = 0. The digits t go with the rows of F that
still shift some target, and are the state of the merged cluster. The digits u shift nothing, and are summed over.
Neither S nor F depends on the syndrome, so they are found once.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.linear import multiply, null_space, row_reduce
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_NEIGHBOURS = 32  # a detector on more clusters than this is not yet worth combining with others


@dataclass(frozen=True)
class Cluster:
    targets: Array  # in rising order
    effects: Array  # (digits, targets): the state x shifts the targets by x @ effects

    @property
    def digits(self) -> int:
        return len(self.effects)


class MergeShape(NamedTuple):
    """Equal for merges that sum the same terms, as those of equal blocks do."""

    left_digits: int
    digits: int
    free_shape: tuple[int, ...]
    free_bytes: bytes


@dataclass(frozen=True)
class Merge:
    """A state of the pair is the left cluster's digits, then the right one's."""

    left: int
    right: int
    left_digits: int
    pair: Cluster
    solve: Array  # S (pair's targets, pair's digits): residual shifts @ solve explains the detectors that close
    free: Array  # F (rows, pair's digits): the states that leave those alone. The last rows shift no target at all
    digits: int  # of the merged cluster: the first rows of `free`

    @property
    def shape(self) -> MergeShape:
        return MergeShape(self.left_digits, self.digits, self.free.shape, self.free.tobytes())


def _stacked_effects(clusters: list[Cluster], targets: Array) -> Array:
    """(all the clusters' digits, targets): their effects on these targets, which are in rising order."""
    effects = np.zeros((sum(cluster.digits for cluster in clusters), len(targets)), np.int64)
    if not len(targets):
        return effects
    start = 0
    for cluster in clusters:
        columns = np.searchsorted(targets, cluster.targets).clip(max=len(targets) - 1)
        shared = targets[columns] == cluster.targets
        effects[start : start + cluster.digits, columns[shared]] = cluster.effects[:, shared]
        start += cluster.digits
    return effects


class Planner:
    """Merges a model's sites, two clusters at a time.

    Clusters are numbered: the sites, an empty one, then the result of each merge. One is *live* until it is merged.
    """

    def __init__(self, model: ErrorModel) -> None:
        self.merges: list[Merge] = []
        self.whole_digits = True  # whether each digit so far takes all q values, as it always does at a prime q
        self._q = model.dimension
        self._detectors = model.num_detectors
        self._clusters: list[Cluster] = []
        self._live: set[int] = set()
        self._touching: list[set[int]] = [set() for _ in range(model.num_targets)]  # the live clusters on each target
        self._load = np.zeros(model.num_targets, np.int64)  # and their digits in all
        for site in range(model.num_sites):
            _, targets, responses = model.site(site)
            self._add(Cluster(targets, responses))
        self._empty = len(self._clusters)  # the partner of a cluster that is alone on its detector
        self._clusters.append(Cluster(targets=np.zeros(0, np.int64), effects=np.zeros((0, 0), np.int64)))

    @property
    def root(self) -> Cluster:
        """The cluster that is left once `next_pair` has no more."""
        return self._clusters[max(self._live)]

    def _add(self, cluster: Cluster) -> None:
        number = len(self._clusters)
        self._clusters.append(cluster)
        self._live.add(number)
        for target in cluster.targets.tolist():
            self._touching[target].add(number)
        self._load[cluster.targets] += cluster.digits

    def _remove(self, number: int) -> Cluster:
        cluster = self._clusters[number]
        self._live.discard(number)
        for target in cluster.targets.tolist():
            self._touching[target].remove(number)
        self._load[cluster.targets] -= cluster.digits
        return cluster

    def next_pair(self) -> tuple[int, int] | None:
        """The two smallest clusters on the lightest open detector; once all are closed, any two that are left."""
        load = self._load[: self._detectors]
        open_detectors = np.flatnonzero(load)
        if len(open_detectors):
            lightest = open_detectors[load[open_detectors].argmin()]
            candidates = self._touching[lightest]
        elif len(self._live) > 1:
            candidates = self._live
        else:
            return None
        by_size = sorted(candidates, key=lambda number: (self._clusters[number].digits, number))
        if len(by_size) == 1:
            return by_size[0], self._empty
        return by_size[0], by_size[1]

    def _closing_combinations(self, targets: Array) -> Array:
        """C (targets, combinations): the combinations of these targets' detectors that no live cluster can shift."""
        positions = []
        neighbours: set[int] = set()
        for position, target in enumerate(targets.tolist()):
            if target < self._detectors and len(self._touching[target]) <= _NEIGHBOURS:
                positions.append(position)
                neighbours |= self._touching[target]
        others = [self._clusters[number] for number in sorted(neighbours)]
        unshifted = null_space(_stacked_effects(others, targets[positions]), self._q)
        combinations = np.zeros((len(targets), len(unshifted)), np.int64)
        combinations[positions] = unshifted.T
        return combinations

    def merge(self, left: int, right: int) -> Merge:
        """Replace two live clusters by one."""
        q = self._q
        left_cluster = self._remove(left)
        right_cluster = self._remove(right)
        targets = np.union1d(left_cluster.targets, right_cluster.targets)
        pair = Cluster(targets, _stacked_effects([left_cluster, right_cluster], targets))
        closing = self._closing_combinations(targets)

        # Each row of [E C | E | 1] stays of the form [x E C | x E | x] while the matrix is reduced.
        identity = np.eye(pair.digits, dtype=np.int64)
        augmented = np.hstack([multiply(pair.effects, closing, q), pair.effects, identity])
        reduced, pivots = row_reduce(augmented, q)
        if (reduced[np.arange(len(pivots)), pivots] != 1).any():
            self.whole_digits = False
        effects_start = closing.shape[1]
        states_start = effects_start + len(targets)
        effects = reduced[:, effects_start:states_start]
        states = reduced[:, states_start:]

        # By where their pivots lie, the rows set a closing combination, or else shift a target, or else do nothing.
        solving, shifting = np.searchsorted(pivots, [effects_start, states_start]).tolist()
        merged_effects = effects[solving:shifting]
        still_open = merged_effects.any(axis=0)
        self._add(Cluster(targets[still_open], merged_effects[:, still_open]))
        merge = Merge(
            left=left,
            right=right,
            left_digits=left_cluster.digits,
            pair=pair,
            solve=multiply(closing[:, pivots[:solving]], states[:solving], q),
            free=states[solving:],
            digits=len(merged_effects),
        )
        self.merges.append(merge)
        return merge
