"""A few sweeps of belief propagation, then union-find on what is left, for surface-like codes.

BP reads the values of the charges, the heralds, and the sites that tie X to Z. Each line takes its likeliest charge,
and is then as long as that choice is sure. Union-find removes the few charges that remain along the least sure lines.
A shot with few lit detectors is first propagated around them alone. That is the end of it if sure charges explain it,
as they mostly do at a low rate, so the cost follows the faults.
"""

import functools

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns, subtract_column
from qecsim_qudit.decoders.native.bp import sweep_seconds
from qecsim_qudit.decoders.native.clusters import Clusters, Graph, correct, prepare
from qecsim_qudit.decoders.native.factor_graph import FactorGraph, Factors
from qecsim_qudit.decoders.native.lanes import Lanes, Sweeps
from qecsim_qudit.decoders.native.neighbourhood import Neighbourhood, neighbourhood, propagate_nearby, restore
from qecsim_qudit.decoders.native.singles import SingleFaults
from qecsim_qudit.decoders.native.uf import missed_faults
from qecsim_qudit.decoders.protocol import FAILED, OK, Declaration, StatusDecoder, Suitability
from qecsim_qudit.inference.charge_graph import charge_graph
from qecsim_qudit.inference.heralds import plain_detectors
from qecsim_qudit.inference.lines import MAX_LINE_DIMENSION, find_lines
from qecsim_qudit.inference.patterns import paired_pattern
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array, kernel, wide
from qecsim_qudit.support.simd import LANES, higher, load, rough_log2, store

_DAMPING = 0.2
_STEPS = 2.0  # of length, for each factor of 2 in the odds
_NEARBY = Sweeps(3, _DAMPING, False)
_SURE = 0.5  # odds against a charge, below which a neighbourhood is trusted on it
_LARGEST_SIZE = 500_000  # detectors times dimension
_FEW_LIT = 0.01  # of the detectors: below this share, one shot's neighbourhood costs less than a lane of the whole


@kernel
def _finish_lanes(
    matrix: SparseColumns, graph: Graph, work: Clusters, charges: Array, doubts: Array, shifts: Array, solved: Array
) -> None:
    """A row of shifts starts as a syndrome, and ends with minus the likeliest charges' observables, then the rest's."""
    for line in range(len(matrix.starts) - 1):
        store(doubts, line, higher(rough_log2(higher(load(doubts, line), 1e-30)) * -_STEPS, 0) + 1)
        for lane in range(len(shifts)):
            if charges[line, lane]:
                subtract_column(matrix, line, wide(charges[line, lane]), shifts[lane], graph.q)
    for lane in range(len(shifts)):
        row = shifts[lane]
        solved[lane] = correct(graph, work, doubts[:, lane], row, row[len(row) - graph.shifts.shape[1] :], row[:0])


@kernel
def _decode_nearby(g: FactorGraph, n: Neighbourhood, matrix: SparseColumns, sweeps: Sweeps, shifts: Array) -> None:
    for row in shifts:
        propagate_nearby(g, n, row, sweeps.most, sweeps.damping)
        for line in n.lines.items[: n.lines.size[0]]:
            if n.now.charges[line] and n.now.doubts[line] < _SURE:
                subtract_column(matrix, line, wide(n.now.charges[line]), row, g.shapes.shape[1])
        restore(g, n)


class Correlated(StatusDecoder):
    """BP knows every line. Those that union-find cannot take, since they are no edge, are counted in `left_out`."""

    def __init__(self, model: ErrorModel, iterations: int | None = None) -> None:
        iterations = (4 if model.dimension == 2 else 6) if iterations is None else iterations
        self._sweeps = Sweeps(whole("iterations", iterations, 1, 10_000), _DAMPING, False)
        self.lines = lines = find_lines(model, "correlated", paired_pattern)
        self._window = Factors(lines, model.num_detectors).window(0, lines.model.num_detectors)
        self._lanes, self._singles, edges = Lanes([self._window]), SingleFaults(lines), charge_graph(lines)
        self._graph, self._work = prepare(edges, np.argsort(self._window.lines)[edges.lines], model.dimension)
        self.left_out = float(lines.probabilities[edges.missing].sum())
        self.dropped = missed_faults(lines, edges.missing, model.num_detectors)

    @functools.cached_property
    def _neighbourhood(self) -> Neighbourhood:
        syndrome, shot = np.zeros((0, self._window.stop)), np.zeros((0, self._window.heralds.shape[1]))
        self._lanes.propagate(self._window, syndrome, shot, self._sweeps)
        return neighbourhood(self._window.graph, self._lanes.messages)

    def _shifts(self, syndromes: Array, spare: int) -> Array:
        shifts = np.zeros((len(syndromes), self.lines.model.num_targets + spare), np.int32)
        shifts[:, : syndromes.shape[1]] = syndromes
        return shifts

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        window, model, m = self._window, self.lines.model, self._lanes.messages
        syndromes, count = detectors.take(self.lines.columns, axis=1), model.num_detectors
        predictions, done = self._singles.solve(syndromes, detectors)
        lit = np.count_nonzero(syndromes, axis=1)
        few = np.flatnonzero(~done & (lit < _FEW_LIT * count) & (lit == np.count_nonzero(detectors, axis=1)))
        for own in (few[start : start + 256] for start in range(0, len(few), 256)):
            shifts = self._shifts(syndromes[own], 0)
            _decode_nearby(window.graph, self._neighbourhood, window.matrix, _NEARBY, shifts)
            predictions[own], done[own] = -shifts[:, count:] % model.dimension, ~shifts[:, :count].any(axis=1)
        rest = np.flatnonzero(~done)
        for own in (rest[start : start + LANES] for start in range(0, len(rest), LANES)):
            shifts, solved = self._shifts(syndromes[own], model.num_observables), np.zeros(len(own), np.bool_)
            self._lanes.propagate(window, syndromes[own], detectors[own], self._sweeps)
            _finish_lanes(window.matrix, self._graph, self._work, m.charges, m.doubts, shifts, solved)
            taken, added = shifts[:, count : model.num_targets], shifts[:, model.num_targets :]
            predictions[own], done[own] = (added - taken) % model.dimension * solved[:, None], solved
        return predictions, np.where(done, OK, FAILED)


def _suits(model: ErrorModel) -> Suitability:
    if model.dimension > MAX_LINE_DIMENSION or plain_detectors(model) * model.dimension > _LARGEST_SIZE:
        return Suitability.NO
    missing = charge_graph(find_lines(model, "correlated", paired_pattern)).missing
    return Suitability.NO if missing else Suitability.PRACTICAL


CORRELATED = Declaration(
    Correlated,
    "A little belief propagation, then union-find: accurate and fast, for surface-like codes",
    revision=1,
    seconds=lambda model, faults: min(7 * sweep_seconds(model), 1e-5 * (1 + faults * model.dimension)),
    suits=_suits,
    heralds=True,
)
