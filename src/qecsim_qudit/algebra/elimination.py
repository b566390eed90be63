"""Gaussian elimination that takes the columns of a sparse matrix one at a time, at a cost that follows those taken.

A row of the matrix gets a lane when a column first touches it. `transform` holds what the row operations so far make of
each lane's unit vector. Lanes that no column has linked cannot affect each other, so each cluster is kept as a ring.
Only units are pivots, so at a composite q a column may be of no use though it is independent.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import add_multiple, gcd, inverse, lane_type, padded_lanes
from qecsim_qudit.support.jit import Array, inline, pasted, subroutine, wide
from qecsim_qudit.support.simd import STRIDE, add_step, fill_step, highest_bit, nonzero_step

# The rows of `transform`.
COLUMN = 0  # the latest column
GOAL = 1  # a vector to be explained
_FIRST = 2  # that of lane 0, which those of the other lanes follow

# What `take_column` finds a column to be.
DEPENDENT = 0  # a combination of the pivot columns
PIVOT = 1
USELESS = 2  # independent, but with no unit to pivot on


class SparseColumns(NamedTuple):
    """Column c has `values[starts[c]:starts[c + 1]]` in those `rows`, which rise."""

    starts: Array
    rows: Array
    values: Array


@inline
def subtract_column(matrix: SparseColumns, index: int, factor: int, vector: Array, q: int) -> None:
    """vector -= factor * a column, mod q."""
    for entry in range(matrix.starts[index], matrix.starts[index + 1]):
        row = matrix.rows[entry]
        vector[row] = (vector[row] - factor * matrix.values[entry]) % q


class Elimination(NamedTuple):
    transform: Array  # (2 + lanes, lanes), zero outside the lanes in use
    lanes: Array  # (rows,) the lane of each row, or -1
    rows: Array  # (lanes,) and back
    free: Array  # (lanes / STRIDE,) words, with a bit for each lane that may still get a pivot
    pivots: Array  # (lanes,) the column whose pivot it holds
    parents: Array  # (lanes,) toward the root of its cluster
    following: Array  # (lanes,) around the ring of its cluster
    used: Array  # (1,) lanes
    q: int


def elimination(rows: int, q: int) -> Elimination:
    """Room to eliminate a matrix of so many rows, with no column taken."""
    width = padded_lanes(rows + 1)
    dtype = lane_type(q)
    return Elimination(
        transform=np.zeros((_FIRST + rows, width), dtype),
        lanes=np.full(rows, -1, np.int32),
        rows=np.zeros(width, np.int32),
        free=np.zeros(width // STRIDE, np.uint64),
        pivots=np.zeros(width, np.int32),
        parents=np.zeros(width, np.int32),
        following=np.zeros(width, np.int32),
        used=np.zeros(1, np.int32),
        q=q,
    )


@inline
def _bit(lane: int) -> np.uint64:
    return np.uint64(1) << np.uint64(lane % STRIDE)


@inline
def _add_row(state: Elimination, target: int, source: int, k: int, width: int) -> None:
    """transform[target] += k * transform[source], for 0 < k < q."""
    if k == 1 or k == state.q - 1:
        for start in range(0, width, STRIDE):
            add_step(state.transform, target, state.transform, source, start, state.q, k > 1)
    else:
        add_multiple(state.transform[target], state.transform[source], k, width, state.q)


@inline
def width_of(state: Elimination) -> int:
    """The lanes in use, rounded up to whole vectors of 32."""
    return wide((state.used[0] + 31) & ~31)


@subroutine
def restart(state: Elimination) -> None:
    """Forget every column, at a cost that follows the lanes in use."""
    width = width_of(state)
    for row in range(_FIRST + state.used[0]):
        for start in range(0, width, STRIDE):
            fill_step(state.transform, row, start, 0)
    for lane in range(state.used[0]):
        state.lanes[state.rows[lane]] = -1
        state.free[lane // STRIDE] = 0
    state.used[0] = 0


@inline
def lane_of(state: Elimination, row: int) -> int:
    """The lane of a row of the matrix. If it has none, it gets the next, as a cluster of its own."""
    if state.lanes[row] < 0:
        lane = state.used[0]
        state.lanes[row] = lane
        state.rows[lane] = row
        state.free[lane // STRIDE] |= _bit(lane)
        state.parents[lane] = lane
        state.following[lane] = lane
        state.transform[_FIRST + lane, lane] = 1
        state.used[0] = lane + 1
    return wide(state.lanes[row])


@inline
def _root(state: Elimination, lane: int) -> int:
    """The lane that stands for this one's cluster. The path to it is halved on the way."""
    parents = state.parents
    while parents[lane] != lane:
        parents[lane] = parents[parents[lane]]
        lane = parents[lane]
    return lane


@inline
def is_explained(state: Elimination, row: int) -> bool:
    """Whether a row of `transform` is a combination of the pivot columns. Its entries then say which."""
    unexplained = np.uint64(0)
    for word in range(width_of(state) // STRIDE):
        unexplained |= nonzero_step(state.transform, row, word * STRIDE) & state.free[word]
    return bool(unexplained == 0)


@pasted
def _last_free_unit(state: Elimination, width: int) -> int:
    """The last lane without a pivot in which transform[COLUMN] has a unit, or -1."""
    for word in range(width // STRIDE - 1, -1, -1):
        lanes = nonzero_step(state.transform, COLUMN, word * STRIDE) & state.free[word]
        while lanes:
            lane = word * STRIDE + highest_bit(lanes)
            value = wide(state.transform[COLUMN, lane])
            if value == 1 or gcd(value, state.q) == 1:
                return lane
            lanes ^= _bit(lane)
    return -1


@pasted
def _clear_pivot_lane(state: Elimination, pivot: int, root: int, width: int) -> None:
    """Do the row operations that make transform[COLUMN] the pivot's unit vector, on GOAL and the cluster's lanes.

    With c the column and e that unit vector, they take a vector v to v - (v[pivot] / c[pivot]) (c - e).
    """
    q = state.q
    column = state.transform[COLUMN]
    scale = q - 1 if column[pivot] == 1 else q - inverse(wide(column[pivot]), q)
    column[pivot] -= 1
    row = GOAL
    lane = root
    while True:
        value = state.transform[row, pivot]
        if value:
            _add_row(state, row, COLUMN, value if scale == 1 else value * scale % q, width)
        if row == _FIRST + root:
            break
        lane = state.following[lane]
        row = _FIRST + lane


@subroutine
def take_column(state: Elimination, matrix: SparseColumns, index: int, rows: int) -> int:
    """Reduce a column's entries in the first `rows` rows into transform[COLUMN], and make it a pivot if it can be."""
    start = matrix.starts[index]
    stop = matrix.starts[index + 1]
    while stop > start and matrix.rows[stop - 1] >= rows:
        stop -= 1
    for entry in range(start, stop):
        lane_of(state, matrix.rows[entry])

    width = width_of(state)
    for first_lane in range(0, width, STRIDE):
        fill_step(state.transform, COLUMN, first_lane, 0)
    for entry in range(start, stop):
        _add_row(state, COLUMN, _FIRST + state.lanes[matrix.rows[entry]], wide(matrix.values[entry]), width)
    if is_explained(state, COLUMN):
        return DEPENDENT
    pivot = _last_free_unit(state, width)
    if pivot < 0:
        return USELESS

    root = _root(state, pivot)
    following = state.following
    for entry in range(start, stop):
        other_root = _root(state, wide(state.lanes[matrix.rows[entry]]))
        if other_root != root:  # swapping two successors joins two rings into one
            state.parents[other_root] = root
            following[other_root], following[root] = following[root], following[other_root]
    state.free[pivot // STRIDE] ^= _bit(pivot)
    state.pivots[pivot] = index
    _clear_pivot_lane(state, pivot, root, width)
    return PIVOT
