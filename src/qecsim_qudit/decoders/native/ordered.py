"""Ordered statistics over Z_q: explain a syndrome with the likeliest lines, then improve it around cycles."""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import add_multiple, inverse, lane_type, padded_lanes
from qecsim_qudit.decoders.native.lines import Lines
from qecsim_qudit.support.jit import Array, kernel, subroutine, wide

_CYCLE_ENTRIES = 2**20


class _Work(NamedTuple):
    transform: (
        Array  # (detectors + 2, width): the row operations so far, applied to each unit vector, the syndrome, a line
    )
    free: Array  # (width,) -1 where a row has no pivot yet, else 0
    pivot_lines: Array  # (width,)
    cycle_starts: Array
    cycles: Array  # (entries, 2): (line, coefficient); a cycle shifts no detector


@subroutine
def _any_free(row: Array, free: Array) -> bool:
    found = row.dtype.type(0)
    for i in range(len(row)):
        found = row.dtype.type(found | (row[i] & free[i]))
    return found != 0


@subroutine
def _eliminate(matrix: tuple[Array, Array, Array], work: _Work, order: Array, reach: float, q: int) -> int:
    """Take lines in order until they explain the syndrome, and `reach` times as many. Returns the cycles, or -1."""
    starts, targets, coefficients = matrix
    detectors, width = len(work.transform) - 2, work.transform.shape[1]
    syndrome, column = work.transform[detectors], work.transform[detectors + 1]
    count, entries, stop = 0, 0, -1
    for position in range(len(order)):
        if position == stop:
            break
        line = order[position]
        column[:] = 0
        for entry in range(starts[line], starts[line + 1]):
            if targets[entry] < detectors:
                add_multiple(column, work.transform[targets[entry]], coefficients[entry], width, q)
        if not _any_free(column, work.free):
            if entries + width < len(work.cycles):
                work.cycles[entries, 0], work.cycles[entries, 1] = line, q - 1
                entries += 1
                for row in range(width):
                    if column[row]:
                        work.cycles[entries, 0], work.cycles[entries, 1] = work.pivot_lines[row], column[row]
                        entries += 1
                count += 1
                work.cycle_starts[count] = entries
            continue
        pivot = 0
        while not column[pivot] & work.free[pivot]:
            pivot += 1
        work.free[pivot], work.pivot_lines[pivot] = 0, line
        scale = q - inverse(wide(column[pivot]), q)
        column[pivot] -= 1
        for row in range(detectors + 1):
            if work.transform[row, pivot]:
                add_multiple(work.transform[row], column, work.transform[row, pivot] * scale % q, width, q)
        if stop < 0 and not _any_free(syndrome, work.free):
            stop = int(reach * (position + 16))
    return -1 if _any_free(syndrome, work.free) else count


@subroutine
def _improve(work: _Work, count: int, costs: Array, charges: Array, q: int) -> None:
    """Add the multiple of a cycle that lowers the cost most, until none does."""
    while True:
        best, best_cycle, best_step = -1e-4, -1, 0
        for index in range(count):
            cycle = work.cycles[work.cycle_starts[index] : work.cycle_starts[index + 1]]
            for step in range(1, q):
                change = 0.0
                for i in range(len(cycle)):
                    line = cycle[i, 0]
                    change += (
                        costs[line, np.uint32(charges[line] + step * cycle[i, 1]) % np.uint32(q)]
                        - costs[line, charges[line]]
                    )
                if change < best:
                    best, best_cycle, best_step = change, index, step
        if best_cycle < 0:
            return
        for entry in range(work.cycle_starts[best_cycle], work.cycle_starts[best_cycle + 1]):
            line = work.cycles[entry, 0]
            charges[line] = (charges[line] + best_step * work.cycles[entry, 1]) % q


@kernel
def _solve(
    matrix: tuple[Array, Array, Array],
    work: _Work,
    syndromes: Array,
    orders: Array,
    costs: Array,
    reach: float,
    charges: Array,
    solved: Array,
) -> None:
    """Fill charges (shots, lines), which start as zeros. costs is (shots, lines, q)."""
    detectors, q = syndromes.shape[1], costs.shape[2]
    flat = work.transform.reshape(-1)
    for shot in range(len(syndromes)):
        flat[:] = 0
        work.free[:] = -1
        for row in range(detectors):
            work.transform[row, row], work.transform[detectors, row] = 1, syndromes[shot, row]
        count = _eliminate(matrix, work, orders[shot], reach, q)
        solved[shot] = count >= 0
        if count >= 0:
            for row in range(detectors):
                if work.transform[detectors, row]:
                    charges[shot, work.pivot_lines[row]] = work.transform[detectors, row]
            _improve(work, count, costs[shot], charges[shot], q)


class OrderedStatistics:
    def __init__(self, lines: Lines, reach: float) -> None:
        detectors, dtype = lines.model.num_detectors, lane_type(lines.model.dimension)
        width = padded_lanes(detectors + 1)
        self._matrix, self._reach = (lines.starts, lines.targets, lines.coefficients), reach
        self._work = _Work(
            np.zeros((detectors + 2, width), dtype),
            np.zeros(width, dtype),
            np.zeros(width, np.int64),
            np.zeros(len(lines.starts), np.int64),
            np.zeros((_CYCLE_ENTRIES, 2), np.int32),
        )

    def solve(self, detectors: Array, ranking: Array, costs: Array) -> tuple[Array, Array]:
        """Charges (shots, lines) that explain each syndrome at a low cost, and whether any do. High ranks go first."""
        charges, solved = np.zeros(ranking.shape, np.int32), np.zeros(len(detectors), np.bool_)
        orders = np.argsort(-ranking, axis=1, kind="stable")
        _solve(self._matrix, self._work, np.ascontiguousarray(detectors), orders, costs, self._reach, charges, solved)
        return charges, solved
