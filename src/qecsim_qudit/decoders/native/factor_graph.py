"""The graph that belief propagation runs on: detectors, the lines that shift them, and the sites that charge those.

Many sites charge the same line. Joined straight to its detectors they would form short cycles, around which BP counts
the same evidence again and again. So each line is one node. A site with several lines tells each of them how likely it
is to charge it, given the others. A site with one line, or with a herald, just adds to the odds of its lines.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.algebra.rows import entry_owners, grouped, ranges
from qecsim_qudit.inference.lines import Lines
from qecsim_qudit.inference.patterns import BOTH, SLOTS, STATES
from qecsim_qudit.support.jit import Array

_SUREST = 0.999
_RAREST = 1e-14


class FactorGraph(NamedTuple):
    """An edge joins a line to a detector. Odds are those of any charge against none."""

    line_starts: Array  # (lines + 1,) into the edges
    edge_detectors: Array
    edge_values: Array  # the line's coefficient
    detector_starts: Array  # (detectors + 1,) into detector_edges
    detector_edges: Array  # rows (edge, its line)
    priors: Array  # (lines,) odds
    shapes: Array  # (lines, q) the share of each charge in the odds
    site_lines: Array  # (sites, SLOTS), or -1
    site_priors: Array  # (sites, SLOTS) what each adds to the priors
    site_laws: Array  # (sites,) into laws
    laws: Array  # (laws, STATES, STATES) of the states of a site's two blocks
    least: np.float32  # of any line's odds
    most: np.float32


@dataclass(frozen=True)
class Window:
    """The part of a model that a range of detectors sees, without the lines that start before it."""

    graph: FactorGraph
    start: int
    stop: int
    lines: Array  # their numbers in the whole model
    matrix: SparseColumns  # their responses, on all the targets of the whole model
    heralds: Any  # CSR (lines, columns of a shot): what each herald adds to the odds


def sites_of_lines(g: FactorGraph) -> tuple[Array, Array]:
    """(starts, sites), such that the sites of line i are sites[starts[i]:starts[i + 1]]."""
    sites, slots = np.nonzero(g.site_lines >= 0)
    starts, order = grouped(g.site_lines[sites, slots], len(g.priors))
    return starts, sites[order]


def _shapes(lines: Lines) -> Array:
    q, weights = lines.model.dimension, lines.site_mixing[lines.owners]
    shapes = np.zeros((lines.count, q))
    firsts = np.searchsorted(lines.owners, np.arange(lines.model.num_sites))
    even = np.array([pattern.charges is None for pattern in lines.patterns], bool)[lines.site_patterns]
    for site in np.flatnonzero(~even).tolist():
        charges = np.asarray(lines.patterns[lines.site_patterns[site]].charges)
        shapes[lines.members[firsts[site] : firsts[site] + len(charges)]] += lines.site_mixing[site] * charges
    shapes += np.bincount(lines.members, weights * lines.rates * even[lines.owners], lines.count)[:, None] / (q - 1)
    shapes[:, 0] = 0
    shapes[:, 1:] += 1e-5 * shapes.max(axis=1, keepdims=True) + 1e-30  # two faults can give a charge that one cannot
    return (shapes / shapes.sum(axis=1, keepdims=True)).astype(np.float32)


class Factors:
    """A whole model, from which windows are cut. Its lines come from `paired_pattern`."""

    def __init__(self, lines: Lines, columns: int) -> None:
        self.lines, mixing = lines, np.minimum(lines.unheralded_mixing, _SUREST)
        kinds, self.site_laws = np.unique(np.column_stack([lines.site_patterns, mixing]), axis=0, return_inverse=True)
        laws = np.array([w * lines.patterns[int(index)].states for index, w in kinds]).reshape(-1, STATES, STATES)
        laws[:, 0, 0] += 1 - kinds[:, 1]
        self.laws, self.site_laws = laws, self.site_laws.ravel()
        slots = np.array([slot for index in lines.site_patterns.tolist() for slot in lines.patterns[index].slots], int)
        chances = mixing[lines.owners] * lines.rates
        self.site_lines, self.site_priors = np.full((len(mixing), SLOTS), -1), np.zeros((len(mixing), SLOTS))
        self.site_lines[lines.owners, slots] = lines.members
        self.site_priors[lines.owners, slots] = chances / (1 - chances)
        self.priors = np.maximum(np.bincount(lines.members, chances / (1 - chances), lines.count), _RAREST)
        self.linked = ((self.site_lines >= 0).sum(axis=1) > 1) & ~lines.heralded
        self.shapes, self.heralds = _shapes(lines), lines.herald_odds(columns).T.tocsr()
        self._firsts, self._order = grouped(lines.targets[lines.starts[:-1]], lines.model.num_detectors)
        self._uses, order = grouped(lines.members, lines.count)
        self._users = lines.owners[order]

    def window(self, start: int, stop: int) -> Window:
        lines, q = self.lines, self.lines.model.dimension
        own = self._order[self._firsts[start] : self._firsts[stop]]
        matrix = lines.matrix(own)
        owners, targets, values = entry_owners(matrix.starts), matrix.rows, matrix.values
        owners, targets, values = (array[targets < stop] for array in (owners, targets - start, values))
        detector_starts, edges = grouped(targets, stop - start)
        sites = np.unique(self._users[ranges(self._uses, own)[1]])
        sites, numbers = sites[self.linked[sites]], np.full(lines.count + 1, -1)
        numbers[own] = np.arange(len(own))
        sites = sites[np.argsort(numbers[self.site_lines[sites]].max(axis=1), kind="stable")]
        uniform = all(channel.uniform for channel in lines.model.channels)
        graph = FactorGraph(
            grouped(owners, len(own))[0].astype(np.int32),
            targets.astype(np.int32),
            values.astype(np.int32),
            detector_starts.astype(np.int32),
            np.column_stack([edges, owners[edges]]).astype(np.int32),
            self.priors[own].astype(np.float32),
            self.shapes[own],
            numbers[self.site_lines[sites]].astype(np.int32),
            self.site_priors[sites].astype(np.float32),
            self.site_laws[sites].astype(np.int32),
            self.laws.astype(np.float32),
            np.float32(max(_RAREST, 1e-4 * self.priors.min(initial=1))),
            np.float32(0.99 * (q - 1) if uniform else 1e6),  # uniform noise can make a line random, and no more
        )
        return Window(graph, start, stop, own, matrix, self.heralds[own])

    def pair_odds(self) -> tuple[Array, Any]:
        """The odds that one fault charges each line alone, and as a CSR matrix, that one charges just two."""
        from scipy.sparse import csr_matrix

        odds, count = (self.laws / self.laws[:, :1, :1])[self.site_laws], self.lines.count
        singles = np.where(self.linked[:, None], np.hstack([odds[:, 1:BOTH, 0], odds[:, 0, 1:BOTH]]), self.site_priors)
        alone = np.bincount(self.site_lines.ravel() + 1, singles.ravel(), count + 1)[1:]
        pairs = [(a, 3 + b, a + 1, b + 1) for a in range(3) for b in range(3)]
        pairs += [own for a, b in ((0, 1), (0, 2), (1, 2)) for own in ((a, b, BOTH, 0), (3 + a, 3 + b, 0, BOTH))]
        left, right, first, second = np.array(pairs).T
        ends, weights = (self.site_lines[:, left], self.site_lines[:, right]), odds[:, first, second]
        kept = (ends[0] >= 0) & (ends[1] >= 0) & (weights > 0) & self.linked[:, None]
        places = (np.minimum(*ends)[kept], np.maximum(*ends)[kept])
        return np.maximum(alone, 1e-6 * self.priors), csr_matrix((weights[kept], places), (count, count))
