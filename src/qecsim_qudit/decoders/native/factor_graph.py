"""The graph that belief propagation runs on: detectors, the lines that shift them, and the sites that charge those.

Many sites charge the same line. Joined straight to its detectors they would form short cycles, around which BP counts
the same evidence again and again. So each line is one node. A site with several lines is *linked*: it tells each of
them how likely it is to charge it, given the others. A site with one line, or with a herald, just adds to their odds.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.algebra.rows import entry_owners, grouped, ranges
from qecsim_qudit.inference.heralds import with_uneven_heralds_as_detectors
from qecsim_qudit.inference.lines import Lines, find_lines
from qecsim_qudit.inference.patterns import SLOTS, STATES, paired_pattern
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_SUREST = 0.999  # the chance that a site draws
_RAREST = 1e-14  # the odds of a line
_RAREST_CHARGE = 1e-5  # against a line's likeliest: two faults can give a charge that one cannot
_LOUDEST_MESSAGE = 1e9
_LOUDEST_PRODUCT = 1e28  # of a line's messages, which single precision has to hold


class FactorGraph(NamedTuple):
    """An edge joins a line to a detector. Odds are those of any charge against none."""

    detector_starts: Array  # (detectors + 1,) into the edges
    edge_lines: Array
    edge_values: Array  # the line's coefficient
    edge_limits: Array  # a message lies between this and its inverse
    priors: Array  # (lines,) odds
    shapes: Array  # (lines, q) the share of each charge in the odds
    site_lines: Array  # (linked sites, SLOTS), or -1
    site_priors: Array  # (linked sites, SLOTS) what each adds to the priors
    site_laws: Array  # (linked sites,) into laws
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
    checks: SparseColumns  # their responses on its own detectors, which count from its start
    heralds: Any  # CSR (lines, columns of a shot): what each herald adds to the odds


def paired_lines(model: ErrorModel, name: str) -> Lines:
    """The lines that BP works on. `name` is the decoder's, for messages."""
    return find_lines(with_uneven_heralds_as_detectors(model), name, paired_pattern)


def sites_of_lines(graph: FactorGraph) -> tuple[Array, Array]:
    """(starts, sites), such that the linked sites of line i are sites[starts[i]:starts[i + 1]]."""
    sites, slots = np.nonzero(graph.site_lines >= 0)
    starts, order = grouped(graph.site_lines[sites, slots], len(graph.priors))
    return starts, sites[order]


def _charge_shapes(lines: Lines) -> Array:
    """(lines, q): the law of each line's charge, given that it has one."""
    q = lines.model.dimension
    shapes = np.zeros((lines.count, q))
    is_even = np.array([pattern.charges is None for pattern in lines.patterns], bool)[lines.site_patterns]
    first_members = np.searchsorted(lines.owners, np.arange(lines.model.num_sites))
    for site in np.flatnonzero(~is_even).tolist():
        charges = np.asarray(lines.patterns[lines.site_patterns[site]].charges)
        site_lines = lines.members[first_members[site] :][: len(charges)]
        shapes[site_lines] += lines.site_mixing[site] * charges
    even_chances = (lines.site_mixing * is_even)[lines.owners] * lines.rates
    shapes += np.bincount(lines.members, even_chances, lines.count)[:, None] / (q - 1)
    shapes[:, 0] = 0
    shapes[:, 1:] += _RAREST_CHARGE * shapes.max(axis=1, keepdims=True) + 1e-30
    return (shapes / shapes.sum(axis=1, keepdims=True)).astype(np.float32)


def _state_laws(lines: Lines, mixing: Array) -> tuple[Array, Array]:
    """The distinct laws (laws, STATES, STATES) of a site's two blocks, and the number of each site's."""
    kinds, site_laws = np.unique(np.column_stack([lines.site_patterns, mixing]), axis=0, return_inverse=True)
    laws = np.zeros((len(kinds), STATES, STATES))
    for law, (pattern, draws) in zip(laws, kinds, strict=True):
        law[:] = draws * lines.patterns[int(pattern)].states
        law[0, 0] += 1 - draws
    return laws, site_laws.ravel()


class Factors:
    """A whole model, from which windows are cut. Its lines come from `paired_lines`."""

    def __init__(self, lines: Lines, columns: int, linking: bool = True) -> None:
        """A shot has so many `columns`, heralds included. Without `linking`, a site's lines count as independent."""
        self.lines = lines
        mixing = np.minimum(lines.unheralded_mixing, _SUREST)
        self.laws, self.site_laws = _state_laws(lines, mixing)

        slots = [slot for pattern in lines.site_patterns.tolist() for slot in lines.patterns[pattern].slots]
        chances = mixing[lines.owners] * lines.rates
        odds = chances / (1 - chances)
        self.site_lines = np.full((len(mixing), SLOTS), -1)
        self.site_lines[lines.owners, np.array(slots, int)] = lines.members
        self.site_priors = np.zeros((len(mixing), SLOTS))
        self.site_priors[lines.owners, np.array(slots, int)] = odds
        self.priors = np.maximum(np.bincount(lines.members, odds, lines.count), _RAREST)
        self.linked = ((self.site_lines >= 0).sum(axis=1) > 1) & ~lines.heralded & linking
        self.shapes = _charge_shapes(lines)
        self.heralds = lines.herald_odds(columns).T.tocsr()

        first_detectors = lines.targets[lines.starts[:-1]]
        self._detector_starts, self._lines_by_detector = grouped(first_detectors, lines.model.num_detectors)
        self._line_starts, order = grouped(lines.members, lines.count)
        self._sites_by_line = lines.owners[order]

    @property
    def typical_cost(self) -> float:
        """The log-odds against a charge, on the mean line of a fault. Levels of confidence are measured by it."""
        if not self.lines.count:
            return 1.0
        costs = np.log((self.lines.model.dimension - 1) / self.priors)
        return round(max(1.0, float(np.average(costs, weights=self.priors))), 3)

    def _linked_sites(self, lines: Array, numbers: Array) -> Array:
        """Those with any of these lines, in the order of their last one, so that a sweep stays in the cache."""
        _, entries = ranges(self._line_starts, lines)
        sites = np.unique(self._sites_by_line[entries])
        sites = sites[self.linked[sites]]
        return sites[np.argsort(numbers[self.site_lines[sites]].max(axis=1), kind="stable")]

    def window(self, start: int, stop: int) -> Window:
        model = self.lines.model
        lines = self._lines_by_detector[self._detector_starts[start] : self._detector_starts[stop]]
        numbers = np.full(self.lines.count + 1, -1)  # in the window. The last entry keeps an empty slot at -1
        numbers[lines] = np.arange(len(lines))
        sites = self._linked_sites(lines, numbers)

        matrix = self.lines.matrix(lines)
        inside = matrix.rows < stop
        entry_lines = entry_owners(matrix.starts)[inside]
        checks = SparseColumns(
            starts=grouped(entry_lines, len(lines))[0].astype(np.int32),
            rows=(matrix.rows[inside] - start).astype(np.int32),
            values=matrix.values[inside].astype(np.int32),
        )
        detector_starts, edges = grouped(checks.rows, stop - start)
        degrees = np.diff(checks.starts)[entry_lines[edges]]

        uniform = all(model.channels[number].uniform for number in np.unique(model.site_channels))
        graph = FactorGraph(
            detector_starts=detector_starts.astype(np.int32),
            edge_lines=entry_lines[edges].astype(np.int32),
            edge_values=checks.values[edges],
            edge_limits=np.minimum(_LOUDEST_MESSAGE, _LOUDEST_PRODUCT ** (1 / degrees)).astype(np.float32),
            priors=self.priors[lines].astype(np.float32),
            shapes=self.shapes[lines],
            site_lines=numbers[self.site_lines[sites]].astype(np.int32),
            site_priors=self.site_priors[sites].astype(np.float32),
            site_laws=self.site_laws[sites].astype(np.int32),
            laws=self.laws.astype(np.float32),
            least=np.float32(max(_RAREST, 1e-4 * self.priors.min(initial=1))),
            # Uniform noise can make a line random, and no more.
            most=np.float32(0.99 * (model.dimension - 1) if uniform else 1e6),
        )
        return Window(graph, start, stop, lines, matrix, checks, self.heralds[lines])
