"""Ordered statistics over Z_q: explain a syndrome with the likeliest lines, then improve it around cycles.

Lines enter an elimination in the order of their beliefs, so its cost follows the faults. A line that depends on those
before it closes a *cycle*, which shifts no detector. If the cycle shifts an observable, adding it gives a *rival*
correction, in another logical class. Every line of a rival is about as likely as that rival at least. So the odds
against the line that closes the first such cycle, the *horizon*, tell how far off any rival is.

That holds only as far as BP is right. The *surprise* of a correction, the sum of -log(belief) over its least expected
charges, says how little BP foresaw it. A shot's *margin* is its horizon less a share of its surprise.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import (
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
from qecsim_qudit.algebra.rows import entry_owners, grouped
from qecsim_qudit.decoders.native.cycles import (
    LEAST_GAIN,
    WindowLines,
    Work,
    add_shifts,
    improve,
    move_to_rival,
    note_cycle,
    take_class,
)
from qecsim_qudit.decoders.native.factor_graph import FactorGraph, Factors, Window
from qecsim_qudit.decoders.native.pool import Corrections, Pool, keep
from qecsim_qudit.decoders.native.propagation import Propagation
from qecsim_qudit.decoders.native.weighing import Prices, weigh, window_prices
from qecsim_qudit.support.jit import Array, inline, kernel, subroutine, wide
from qecsim_qudit.support.simd import LANES, lanes_above, like, load, lowest_bit, rough_log2

_CYCLE_ENTRIES = 2**20
_PER_OCTAVE = 16  # buckets, by which lines are sorted
_SUREST_OCTAVE = 10  # of the odds, in the first bucket
_BUCKETS = 74 * _PER_OCTAVE
_REACH = 3.0  # the lines that are taken, over those that explain the syndrome
_SPARE_LINES = 16
_RIVALS = 2
_SURPRISES = 8  # a fixed number, so that a large circuit is no more surprising than a small one
_SURPRISE_SHARE = 0.35
_MAX_RING_ENTRIES = 2**24
_LOG_2 = 0.6931471805599453


class _Beliefs(NamedTuple):
    """What ordered statistics reads of a propagation. All have LANES columns."""

    values: Array
    beliefs: Array
    odds: Array
    added: Array


class _Taken(NamedTuple):
    lines: int  # the first so many in `order`
    cycles: int  # or -1, if they do not explain the syndrome
    horizon: float


@subroutine
def _find_candidates(beliefs: Array, work: Work, lines: int, floor: np.float32) -> None:
    """For each lane, list the lines whose chance of a charge is above a floor."""
    charges = work.costs.shape[1] - 1
    for lane in range(LANES):
        work.candidate_counts[lane] = 0
    for line in range(lines):
        chance = like(beliefs, 0)
        for row in range(line * charges, (line + 1) * charges):
            chance = chance + load(beliefs, row)
        lanes = lanes_above(chance, floor)
        while lanes:
            lane = lowest_bit(lanes)
            work.candidates[lane, work.candidate_counts[lane]] = line
            work.candidate_counts[lane] += 1
            lanes &= lanes - np.uint64(1)


@inline
def _chance(beliefs: Array, line: int, lane: int, q: int) -> np.float32:
    """That a line has any charge."""
    chance = np.float32(0)
    for row in range(line * (q - 1), (line + 1) * (q - 1)):
        chance += beliefs[np.uint64(row), lane]
    return chance


@inline
def _octaves_against(chance: np.float32) -> float:
    return -rough_log2(chance / max(np.float32(1) - chance, np.float32(1e-3)))


@subroutine
def _sort(beliefs: Array, work: Work, lane: int) -> None:
    """A counting sort of a lane's candidates."""
    candidates = work.candidates[lane, : work.candidate_counts[lane]]
    last = 0
    for i in range(len(candidates)):
        octaves = _octaves_against(_chance(beliefs, wide(candidates[i]), lane, work.costs.shape[1]))
        bucket = min(max(wide((_SUREST_OCTAVE + octaves) * _PER_OCTAVE), 0), _BUCKETS - 1)
        work.buckets[i] = bucket
        work.places[bucket + 1] += 1
        last = max(last, bucket)
    for bucket in range(last):
        work.places[bucket + 1] += work.places[bucket]
    for i in range(len(candidates)):
        work.order[work.places[work.buckets[i]]] = candidates[i]
        work.places[work.buckets[i]] += 1
    for bucket in range(last + 2):
        work.places[bucket] = 0


@inline
def _price(graph: FactorGraph, state: _Beliefs, work: Work, line: int, lane: int) -> None:
    """A charge costs its log-odds under what its sites say, and under the belief. Either alone fails more often."""
    q = work.costs.shape[1]
    quiet = max(np.float32(1) - _chance(state.beliefs, line, lane, q), np.float32(1e-3))
    odds = min(state.odds[line, lane], graph.most)
    for charge in range(1, q):
        belief = state.beliefs[line * (q - 1) + charge - 1, lane] / quiet
        prior = max(odds * graph.shapes[line, charge], np.float32(1e-30))
        work.costs[line, charge] = -rough_log2(belief) - rough_log2(prior)


@subroutine
def _eliminate(
    graph: FactorGraph, lines: WindowLines, state: _Beliefs, solver: Elimination, work: Work, lane: int, reach: float
) -> _Taken:
    """Take the sorted candidates until they explain the syndrome, and then _REACH times as many.

    With no logical cycle by then, it goes on in search of one, to `reach` times as many.
    """
    detectors = len(graph.detector_starts) - 1
    restart(solver)
    for detector in range(detectors):
        if state.values[detector, lane]:
            solver.transform[GOAL, lane_of(solver, detector)] = state.values[detector, lane]
    needed = _SPARE_LINES if solver.used[0] == 0 else 0  # the lines that explain it and some more, once they are known
    cycles = 0
    closing_line = -1
    taken = 0
    while taken < work.candidate_counts[lane]:
        if needed and taken >= needed * (reach if closing_line < 0 else _REACH):
            break
        line = wide(work.order[taken])
        taken += 1
        outcome = take_column(solver, lines.checks, line, detectors)
        _price(graph, state, work, line, lane)
        if outcome == PIVOT and not needed and is_explained(solver, GOAL):
            needed = taken + _SPARE_LINES
        if outcome == DEPENDENT and work.cycle_starts[cycles] + solver.used[0] < len(work.cycles):
            note_cycle(lines, solver, work, line, cycles)
            if closing_line < 0 and work.is_logical[cycles]:
                closing_line = line
            cycles += 1
    if closing_line < 0 and taken < work.candidate_counts[lane]:
        closing_line = wide(work.order[taken])
    horizon = np.inf
    if closing_line >= 0:
        horizon = _LOG_2 * _octaves_against(_chance(state.beliefs, closing_line, lane, solver.q))
    return _Taken(taken, cycles if is_explained(solver, GOAL) else -1, horizon)


@subroutine
def _record(
    graph: FactorGraph,
    lines: WindowLines,
    prices: Prices,
    work: Work,
    added: Array,
    taken: int,
    pool: Corrections,
    shot: int,
    handicap: float,
) -> None:
    """Weigh the present charges, which lie on the first lines in `order`, and add them to the pool."""
    start = pool.starts[pool.used[0]]
    stop = start
    fingerprint = 0
    for line in work.order[:taken]:
        charge = wide(work.charges[line])
        if charge:
            pool.lines[stop] = line
            pool.charges[stop] = charge
            stop += 1
            fingerprint += charge * work.keys[line]
            add_shifts(lines, work, wide(line), charge)
    weight = weigh(graph, prices, added, pool.lines[start:stop], work.charges)
    keep(pool, shot, stop - start, weight, handicap, take_class(work), fingerprint)


@subroutine
def _surprise(beliefs: Array, work: Work, taken: int, lane: int) -> float:
    largest = work.surprises
    for i in range(_SURPRISES):
        largest[i] = 0
    for line in work.order[:taken]:
        if work.charges[line]:
            row = line * (work.costs.shape[1] - 1) + work.charges[line] - 1
            surprise = -_LOG_2 * rough_log2(beliefs[row, lane])
            for i in range(_SURPRISES):
                if surprise > largest[i]:
                    surprise, largest[i] = largest[i], surprise
    total = 0.0
    for surprise in largest:
        total += surprise
    return total


class Search(NamedTuple):
    """A weight knows nothing of a correction's many equivalents, as BP does. So rivals have a handicap on theirs."""

    level: float  # the log-odds against a line, beyond which it is no candidate unless it is needed
    reach: float  # see `_eliminate`
    rival_handicap: float


@kernel
def _solve(
    graph: FactorGraph,
    lines: WindowLines,
    prices: Prices,
    state: _Beliefs,
    solver: Elimination,
    work: Work,
    search: Search,
    pool: Corrections,
    shots: Array,
    margins: Array,
) -> None:
    """Add a correction and its rivals to the pool for the shot of each lane. A failure's margin is NaN."""
    _find_candidates(state.beliefs, work, len(graph.priors), np.float32(np.exp(-search.level)))
    for lane in range(len(shots)):
        taken = _Taken(0, -1, 0.0)
        for attempt in range(2):
            if attempt:  # the plausible lines do not explain it, so all are candidates
                for line in range(len(graph.priors)):
                    work.candidates[lane, line] = line
                work.candidate_counts[lane] = len(graph.priors)
            _sort(state.beliefs, work, lane)
            taken = _eliminate(graph, lines, state, solver, work, lane, search.reach)
            if taken.cycles >= 0:
                break
        if taken.cycles < 0:
            margins[lane] = np.nan
            continue
        for row in range(solver.used[0]):
            if solver.transform[GOAL, row]:
                work.charges[solver.pivots[row]] = solver.transform[GOAL, row]
        improve(work, taken.cycles, False)
        surprise = _surprise(state.beliefs, work, taken.lines, lane)
        margins[lane] = min(taken.horizon, search.level) - _SURPRISE_SHARE * surprise
        for place in range(taken.lines):
            work.saved[place] = work.charges[work.order[place]]
        gain = np.inf
        for rival in range(1 + _RIVALS):
            if rival:
                gain = move_to_rival(work, taken.cycles, gain - LEAST_GAIN)
            if gain == -np.inf:
                break
            handicap = search.rival_handicap if rival else 0.0
            _record(graph, lines, prices, work, state.added[:, lane], taken.lines, pool, shots[lane], handicap)
            for place in range(taken.lines):
                work.charges[work.order[place]] = work.saved[place]
        for line in work.order[: taken.lines]:
            work.charges[line] = 0


@kernel
def _record_given(
    graph: FactorGraph, lines: WindowLines, prices: Prices, work: Work, added: Array, pool: Corrections, shot: int
) -> None:
    for line in range(len(graph.priors)):
        work.order[line] = line
    _record(graph, lines, prices, work, added, len(graph.priors), pool, shot, 0.0)


def _lines_of(window: Window, detectors: int) -> WindowLines:
    matrix = window.matrix
    entry_lines = entry_owners(matrix.starts)
    is_logical = matrix.rows >= detectors
    starts, _ = grouped(entry_lines[is_logical], len(window.lines))
    is_cut = np.zeros(len(window.lines), np.bool_)
    is_cut[entry_lines[~is_logical & (matrix.rows >= window.stop)]] = True
    logicals = SparseColumns(starts, matrix.rows[is_logical] - detectors, matrix.values[is_logical])
    return WindowLines(window.checks, logicals, is_cut)


class OrderedStatistics:
    def __init__(self, factors: Factors, windows: list[Window]) -> None:
        model = factors.lines.model
        lines = max(len(window.lines) for window in windows)
        starts = [window.start for window in windows]
        self._lines = {window.start: _lines_of(window, model.num_detectors) for window in windows}
        self._prices = dict(zip(starts, window_prices(factors, windows), strict=True))
        self._solver = elimination(max(window.stop - window.start for window in windows), model.dimension)
        self._work = Work(
            candidates=np.zeros((LANES, lines), np.int32),
            candidate_counts=np.zeros(LANES, np.int64),
            buckets=np.zeros(lines, np.int32),
            places=np.zeros(_BUCKETS + 1, np.int32),
            order=np.zeros(lines, np.int32),
            costs=np.zeros((lines, model.dimension), np.float32),
            cycle_starts=np.zeros(lines + 1, np.int64),
            cycles=np.zeros((_CYCLE_ENTRIES, 2), np.int32),
            is_logical=np.zeros(lines, np.bool_),
            promising=np.zeros(lines, np.int64),
            gains=np.zeros(lines),
            stepped=np.zeros(lines, np.int32),
            charges=np.zeros(lines, np.int16),
            saved=np.zeros(lines, np.int16),
            shifts=np.zeros(model.num_observables, np.int64),
            surprises=np.zeros(_SURPRISES),
            keys=np.random.RandomState(0).randint(2**40, 2**50, max(lines, model.num_observables), np.int64),
        )

    def _over_the_ring(self, window: Window, state: _Beliefs, lane: int) -> Array | None:
        """Charges that explain a lane's syndrome. At a composite q, that may need pivots that have no inverse."""
        q = self._solver.q
        lines = len(window.lines)
        detectors = window.stop - window.start
        if is_prime(q) or lines * (lines + detectors) > _MAX_RING_ENTRIES:
            return None
        matrix = np.zeros((detectors, lines), np.int64)
        matrix[window.checks.rows, entry_owners(window.checks.starts)] = window.checks.values
        chances = state.beliefs[: lines * (q - 1), lane].reshape(-1, q - 1).sum(axis=1)
        order = np.argsort(chances, kind="stable")
        charges = solve(matrix[:, order], state.values[:detectors, lane].astype(np.int64), q)
        return None if charges is None else charges[np.argsort(order)]

    def solve(self, window: Window, propagation: Propagation, search: Search, pool: Pool, shots: Array) -> Array:
        """Add corrections for the lanes of the last propagation to the pool, as those of `shots`.

        Returns their margins, in which no horizon lies beyond the level of the search.
        """
        messages = propagation.messages
        state = _Beliefs(messages.values, messages.beliefs, messages.odds, propagation.added)
        parts = (window.graph, self._lines[window.start], self._prices[window.start])
        margins = np.zeros(len(shots))
        pool.make_room(len(shots) * (1 + _RIVALS), len(window.lines))
        _solve(*parts, state, self._solver, self._work, search, pool.corrections, shots, margins)
        for lane in np.flatnonzero(np.isnan(margins)).tolist():
            margins[lane] = 0
            if (charges := self._over_the_ring(window, state, lane)) is not None:
                self._work.charges[: len(charges)] = charges
                _record_given(*parts, self._work, state.added[:, lane], pool.corrections, shots[lane])
                self._work.charges[:] = 0
        return margins
