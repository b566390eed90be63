"""The cycles that ordered statistics finds, and the steps around them that make a correction likelier.

A cycle is a set of charges on lines that shifts no detector, so any multiple of it turns one correction into another.
A *logical* cycle shifts an observable, and leads to a rival class.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import COLUMN, Elimination, SparseColumns
from qecsim_qudit.support.jit import Array, inline, subroutine, wide
from qecsim_qudit.support.simd import STRIDE, lowest_bit, nonzero_step

_index = np.uint32  # which Numba does not check for a negative value
LEAST_GAIN = 1e-3


class WindowLines(NamedTuple):
    """Those of a window."""

    checks: SparseColumns
    logicals: SparseColumns  # their responses on the observables
    is_cut: Array  # (lines,) whether it goes on beyond the window, so that a cycle through it is none


class Work(NamedTuple):
    candidates: Array  # (LANES, lines) those that each lane finds plausible
    candidate_counts: Array  # (LANES,)
    buckets: Array  # (lines,) of each candidate
    places: Array  # for the counting sort
    order: Array  # (lines,) the candidates, the likeliest first
    costs: Array  # (lines, q) of each charge, for the lines that were taken
    cycle_starts: Array
    cycles: Array  # rows (line, coefficient)
    is_logical: Array  # for each cycle
    promising: Array  # cycles, with their gains
    gains: Array
    stepped: Array  # the charges of one cycle's lines, with a multiple of it added
    charges: Array  # (lines,) zero between shots
    saved: Array  # (lines,) by place in `order`
    shifts: Array  # (observables,) zero between uses
    surprises: Array  # the largest so far, falling
    keys: Array  # random numbers, for fingerprints


@inline
def add_shifts(lines: WindowLines, work: Work, line: int, charge: int) -> None:
    for entry in range(lines.logicals.starts[line], lines.logicals.starts[line + 1]):
        work.shifts[lines.logicals.rows[entry]] += charge * lines.logicals.values[entry]


@inline
def take_class(work: Work) -> int:
    """A fingerprint of the shifts so far, which is 0 if they are. They start again from 0."""
    fingerprint = 0
    for observable in range(len(work.shifts)):
        if work.shifts[observable]:
            fingerprint += work.shifts[observable] % work.costs.shape[1] * work.keys[observable]
            work.shifts[observable] = 0
    return fingerprint


@subroutine
def note_cycle(lines: WindowLines, solver: Elimination, work: Work, line: int, index: int) -> None:
    """The line that was just taken is a combination of pivots. That, minus the line, is the cycle of this index."""
    column = solver.transform[COLUMN]
    stop = work.cycle_starts[index] + 1
    work.cycles[stop - 1, 0] = line
    work.cycles[stop - 1, 1] = solver.q - 1
    for start in range(0, solver.used[0], STRIDE):
        rows = nonzero_step(solver.transform, COLUMN, start)
        while rows:
            row = start + lowest_bit(rows)
            work.cycles[stop, 0] = solver.pivots[row]
            work.cycles[stop, 1] = column[row]
            stop += 1
            rows &= rows - np.uint64(1)
    work.cycle_starts[index + 1] = stop
    is_open = False
    for entry in range(work.cycle_starts[index], stop):
        add_shifts(lines, work, wide(work.cycles[entry, 0]), wide(work.cycles[entry, 1]))
        is_open |= lines.is_cut[work.cycles[entry, 0]]
    work.is_logical[index] = take_class(work) != 0 and not is_open


@inline
def _best_step(work: Work, cycle: int, always: bool) -> tuple[float, int]:
    """The multiple of a cycle that lowers the cost most, and by how much. A cycle with no charge can only raise it."""
    q = work.costs.shape[1]
    entries = work.cycles[work.cycle_starts[cycle] : work.cycle_starts[cycle + 1]]
    cost = 0.0
    charged = 0
    for i in range(len(entries)):
        line = _index(entries[i, 0])
        work.stepped[i] = work.charges[line]
        cost += work.costs[line, _index(work.charges[line])]
        charged |= work.charges[line]
    best_gain = -np.inf
    best_step = 0
    if charged or always:
        for step in range(1, q):
            gain = cost
            for i in range(len(entries)):
                charge = work.stepped[i] + entries[i, 1]
                work.stepped[i] = charge - q if charge >= q else charge
                gain -= work.costs[_index(entries[i, 0]), _index(work.stepped[i])]
            if gain > best_gain:
                best_gain = gain
                best_step = step
    return best_gain, best_step


@inline
def _add_cycle(work: Work, cycle: int, step: int) -> None:
    for entry in range(work.cycle_starts[cycle], work.cycle_starts[cycle + 1]):
        line = work.cycles[entry, 0]
        work.charges[line] = (work.charges[line] + step * work.cycles[entry, 1]) % work.costs.shape[1]


@subroutine
def improve(work: Work, cycles: int, within_class: bool) -> None:
    """Add the multiples of cycles that lower the cost, the most promising first, until none does."""
    while True:
        promising = 0
        for cycle in range(cycles):
            if not (within_class and work.is_logical[cycle]):
                gain, _ = _best_step(work, cycle, False)
                if gain > LEAST_GAIN:
                    place = promising
                    while place and work.gains[place - 1] < gain:
                        work.gains[place] = work.gains[place - 1]
                        work.promising[place] = work.promising[place - 1]
                        place -= 1
                    work.gains[place] = gain
                    work.promising[place] = cycle
                    promising += 1
        if not promising:
            return
        for place in range(promising):
            gain, step = _best_step(work, work.promising[place], False)
            if gain > max(LEAST_GAIN, work.gains[place] / 2):  # else an earlier one has spoiled it
                _add_cycle(work, work.promising[place], step)


@subroutine
def move_to_rival(work: Work, cycles: int, gain_below: float) -> float:
    """Add the best logical cycle of those that gain less than so much, and improve the result. Returns its gain."""
    best_gain = -np.inf
    best_cycle = -1
    best_step = 0
    for cycle in range(cycles):
        if work.is_logical[cycle]:
            gain, step = _best_step(work, cycle, True)
            if best_gain < gain < gain_below:
                best_gain = gain
                best_cycle = cycle
                best_step = step
    if best_cycle >= 0:
        _add_cycle(work, best_cycle, best_step)
        improve(work, cycles, True)
    return best_gain
