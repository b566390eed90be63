"""Ordered statistics over Z_q: explain a syndrome with the likeliest lines, then improve it around cycles.

Only the detectors that those lines touch enter the elimination, so its cost follows the faults.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import (
    COLUMN,
    DEPENDENT,
    GOAL,
    PIVOT,
    Elimination,
    SparseColumns,
    elimination,
    is_explained,
    lane_of,
    restart,
    take_column,
)
from qecsim_qudit.algebra.linear import solve
from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.decoders.native.factor_graph import FactorGraph, Window
from qecsim_qudit.decoders.native.propagation import Messages
from qecsim_qudit.support.jit import Array, kernel, subroutine, wide
from qecsim_qudit.support.simd import STRIDE, any_step, rough_log2

_CYCLE_ENTRIES = 2**20
_PER_OCTAVE, _OCTAVES = 16, 64  # of the beliefs, by which lines are sorted into buckets
_MAX_RING_ENTRIES = 2**24


class _Beliefs(NamedTuple):
    """What ordered statistics reads of `Messages`, whose type depends on q."""

    values: Array
    beliefs: Array
    odds: Array
    charges: Array
    unsettled: Array


class _Work(NamedTuple):
    buckets: Array  # (lines,)
    places: Array  # (buckets + 1,)
    order: Array  # (lines,)
    costs: Array  # (lines, q) of each charge, for the lines that were taken
    cycle_starts: Array
    cycles: Array  # rows (line, coefficient); a cycle shifts no detector
    reach: float


@subroutine
def _sort(b: _Beliefs, w: _Work, lines: int, lane: int) -> None:
    stride, top = w.costs.shape[1] - 1, len(w.places) - 2
    for bucket in range(len(w.places)):
        w.places[bucket] = 0
    for line in range(lines):
        charged = np.float32(0)
        for row in range(line * stride, (line + 1) * stride):
            charged += b.beliefs[np.uint64(row), lane]
        odds = charged / max(np.float32(1) - charged, np.float32(1e-3))
        w.buckets[line] = min(max(wide((10 - rough_log2(odds)) * _PER_OCTAVE), 0), top)
        w.places[w.buckets[line] + 1] += 1
    for bucket in range(top):
        w.places[bucket + 1] += w.places[bucket]
    for line in range(lines):
        w.order[w.places[w.buckets[line]]] = line
        w.places[w.buckets[line]] += 1


@subroutine
def _price(g: FactorGraph, b: _Beliefs, w: _Work, line: int, lane: int) -> None:
    """A charge costs its log-odds under what its sites say, and under the belief. Either alone fails more often."""
    stride, quiet = w.costs.shape[1] - 1, 1.0
    for charge in range(1, stride + 1):
        quiet -= b.beliefs[line * stride + charge - 1, lane]
    for charge in range(1, stride + 1):
        belief = b.beliefs[line * stride + charge - 1, lane] / max(quiet, 1e-3)
        prior = min(b.odds[line, lane], g.most) * g.shapes[line, charge]
        w.costs[line, charge] = -rough_log2(np.float32(belief)) - rough_log2(np.float32(max(prior, 1e-30)))


@subroutine
def _eliminate(g: FactorGraph, b: _Beliefs, e: Elimination, w: _Work, lane: int) -> int:
    """Take lines in order until they explain the syndrome, and `reach` times as many. Returns the cycles, or -1."""
    matrix, detectors = SparseColumns(g.line_starts, g.edge_detectors, g.edge_values), len(g.detector_starts) - 1
    restart(e)
    for detector in range(detectors):
        if b.values[detector, lane]:
            e.transform[GOAL, lane_of(e, detector)] = b.values[detector, lane]
    count, entries, stop, column = 0, 0, -1, e.transform[COLUMN]
    for position in range(len(g.priors)):
        if position == stop:
            break
        line = w.order[position]
        outcome = take_column(e, matrix, line, detectors)
        _price(g, b, w, line, lane)
        if outcome == PIVOT and stop < 0 and is_explained(e, GOAL):
            stop = int(w.reach * (position + 16))
        if outcome == DEPENDENT and entries + e.used[0] < len(w.cycles):
            w.cycles[entries, 0], w.cycles[entries, 1] = line, e.q - 1
            entries, count = entries + 1, count + 1
            for start in range(0, e.used[0], STRIDE):
                for row in range(start, start + STRIDE if any_step(e.transform, COLUMN, start) else 0):
                    if column[row]:
                        w.cycles[entries, 0], w.cycles[entries, 1] = e.pivots[row], column[row]
                        entries += 1
            w.cycle_starts[count] = entries
    return count if is_explained(e, GOAL) else -1


@subroutine
def _improve(w: _Work, count: int, charges: Array) -> None:
    """Add the multiple of a cycle that lowers the cost most, until none does."""
    q = np.uint32(w.costs.shape[1])
    while True:
        best, best_cycle, best_step = 1e-3, -1, 0
        for index in range(count):
            cycle = w.cycles[w.cycle_starts[index] : w.cycle_starts[index + 1]]
            now, charged = 0.0, 0
            for i in range(len(cycle)):
                now, charged = now + w.costs[cycle[i, 0], charges[cycle[i, 0]]], charged | charges[cycle[i, 0]]
            for step in range(1, q if charged else 0):
                gain = now
                for i in range(len(cycle)):
                    gain -= w.costs[cycle[i, 0], np.uint32(charges[cycle[i, 0]] + step * cycle[i, 1]) % q]
                if gain > best:
                    best, best_cycle, best_step = gain, index, step
        if best_cycle < 0:
            return
        for entry in range(w.cycle_starts[best_cycle], w.cycle_starts[best_cycle + 1]):
            charges[w.cycles[entry, 0]] = (charges[w.cycles[entry, 0]] + best_step * w.cycles[entry, 1]) % q


@kernel
def _solve(g: FactorGraph, b: _Beliefs, e: Elimination, w: _Work, charges: Array, solved: Array) -> None:
    """Fill charges (shots, lines), which start as zeros."""
    for line in range(len(g.priors)):
        for lane in range(len(charges)):
            if b.charges[line, lane] and not b.unsettled[0, lane]:
                charges[lane, line] = b.charges[line, lane]
    for lane in range(len(charges)):
        solved[lane] = not b.unsettled[0, lane]
        if solved[lane]:
            continue
        _sort(b, w, len(g.priors), lane)
        count = _eliminate(g, b, e, w, lane)
        solved[lane] = count >= 0
        for row in range(e.used[0] if count >= 0 else 0):
            if e.transform[GOAL, row]:
                charges[lane, e.pivots[row]] = e.transform[GOAL, row]
        _improve(w, count, charges[lane])


class OrderedStatistics:
    def __init__(self, windows: list[Window], reach: float) -> None:
        lines, q = max(len(window.lines) for window in windows), windows[0].graph.shapes.shape[1]
        self._elimination = elimination(max(window.stop - window.start for window in windows), q)
        buckets, order, starts = np.zeros((3, lines + 1), np.int64)
        places, cycles = np.zeros(_PER_OCTAVE * _OCTAVES + 1, np.int64), np.zeros((_CYCLE_ENTRIES, 2), np.int32)
        self._work = _Work(buckets, places, order, np.zeros((lines, q), np.float32), starts, cycles, reach)

    def _over_the_ring(self, window: Window, m: Messages, lane: int) -> Array | None:
        """At a composite q, a syndrome may need pivots that have no inverse."""
        g, q, detectors = window.graph, self._elimination.q, window.stop - window.start
        if is_prime(q) or len(g.priors) * (len(g.priors) + detectors) > _MAX_RING_ENTRIES:
            return None
        dense = np.zeros((detectors, len(g.priors)), np.int64)
        dense[g.edge_detectors, entry_owners(g.line_starts)] = g.edge_values
        order = np.argsort(m.beliefs[: len(g.priors) * (q - 1), lane].reshape(-1, q - 1).sum(axis=1), kind="stable")
        found = solve(dense[:, order], m.values[:detectors, lane].astype(np.int64), q)
        return None if found is None else found[np.argsort(order)]

    def solve(self, window: Window, m: Messages, shots: int) -> tuple[Array, Array]:
        """Charges (shots, lines) that explain each lane's syndrome, and whether they do."""
        charges, solved = np.zeros((shots, len(window.lines)), np.int16), np.zeros(shots, np.bool_)
        beliefs = _Beliefs(m.values, m.beliefs, m.odds, m.charges, m.unsettled)
        _solve(window.graph, beliefs, self._elimination, self._work, charges, solved)
        for lane in np.flatnonzero(~solved).tolist():
            if (found := self._over_the_ring(window, m, lane)) is not None:
                charges[lane], solved[lane] = found, True
        return charges, solved
