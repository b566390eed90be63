"""Gaussian elimination that takes the columns of a sparse matrix one at a time, at a cost that follows those taken.

A row of the matrix gets a lane when a column first touches it. `transform` holds what the row operations so far make of
each lane's unit vector. Lanes that no column has linked cannot affect each other, so each cluster is kept as a ring.
Only units are pivots, so at a composite q a column may be of no use though it is independent.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import add_multiple, gcd, inverse, lane_type, padded_lanes
from qecsim_qudit.support.jit import Array, inline, subroutine, wide

COLUMN, GOAL, _FIRST = range(3)  # rows of `transform`: the latest column, a vector to be explained, then the lanes'
DEPENDENT, PIVOT, USELESS = range(3)


class SparseColumns(NamedTuple):
    """Column c has `values[starts[c]:starts[c + 1]]` in those `rows`, which rise."""

    starts: Array
    rows: Array
    values: Array


@inline
def subtract_column(matrix: SparseColumns, index: int, factor: int, vector: Array, q: int) -> None:
    for entry in range(matrix.starts[index], matrix.starts[index + 1]):
        vector[matrix.rows[entry]] = (vector[matrix.rows[entry]] - factor * matrix.values[entry]) % q


class Elimination(NamedTuple):
    transform: Array  # (2 + lanes, lanes), zero outside the lanes in use
    lanes: Array  # (rows,) the lane of each row, or -1
    rows: Array  # (lanes,) and back
    free: Array  # (lanes,) -1 where a lane may still get a pivot, else 0
    pivots: Array  # (lanes,) the column whose pivot it holds
    parents: Array  # (lanes,) toward the root of its cluster
    following: Array  # (lanes,) around the ring of its cluster
    used: Array  # (1,) lanes
    q: int


def elimination(rows: int, q: int) -> Elimination:
    width, dtype = padded_lanes(rows + 1), lane_type(q)
    own, pivots, parents, following = np.zeros((4, width), np.int32)
    transform, free = np.zeros((_FIRST + rows, width), dtype), np.zeros(width, dtype)
    return Elimination(transform, np.full(rows, -1, np.int32), own, free, pivots, parents, following, own[:1] + 0, q)


@inline
def width_of(e: Elimination) -> int:
    return wide((e.used[0] + 31) & ~31)


@subroutine
def restart(e: Elimination) -> None:
    width = width_of(e)
    for row in range(_FIRST + e.used[0]):
        for lane in range(width):
            e.transform[row, lane] = 0
    for lane in range(e.used[0]):
        e.lanes[e.rows[lane]], e.free[lane] = -1, 0
    e.used[0] = 0


@inline
def lane_of(e: Elimination, row: int) -> int:
    if e.lanes[row] < 0:
        lane = e.lanes[row] = e.used[0]
        e.rows[lane], e.free[lane], e.parents[lane], e.following[lane] = row, -1, lane, lane
        e.transform[_FIRST + lane, lane], e.used[0] = 1, lane + 1
    return wide(e.lanes[row])


@inline
def _root(e: Elimination, lane: int) -> int:
    while e.parents[lane] != lane:
        e.parents[lane] = e.parents[e.parents[lane]]
        lane = e.parents[lane]
    return lane


@subroutine
def is_explained(e: Elimination, row: int) -> bool:
    """Whether a row of `transform` is a combination of the pivot columns. Its entries then say which."""
    vector, found = e.transform[row], e.free.dtype.type(0)
    for lane in range(width_of(e)):
        found = e.free.dtype.type(found | (vector[lane] & e.free[lane]))
    return found == 0


@subroutine
def take_column(e: Elimination, matrix: SparseColumns, index: int, rows: int) -> int:
    """Reduce a column's entries in the first `rows` rows into transform[COLUMN], and make it a pivot if it can be."""
    start, stop, q, column = matrix.starts[index], matrix.starts[index + 1], e.q, e.transform[COLUMN]
    while stop > start and matrix.rows[stop - 1] >= rows:
        stop -= 1
    for entry in range(start, stop):
        lane_of(e, matrix.rows[entry])
    width = width_of(e)
    for lane in range(width):
        column[lane] = 0
    for entry in range(start, stop):
        add_multiple(column, e.transform[_FIRST + e.lanes[matrix.rows[entry]]], wide(matrix.values[entry]), width, q)
    if is_explained(e, COLUMN):
        return DEPENDENT
    pivot = width - 1
    while pivot >= 0 and not (column[pivot] & e.free[pivot] and gcd(wide(column[pivot]), q) == 1):
        pivot -= 1
    if pivot < 0:
        return USELESS
    root = _root(e, pivot)
    for entry in range(start, stop):
        other = _root(e, wide(e.lanes[matrix.rows[entry]]))
        if other != root:
            e.parents[other], e.following[other], e.following[root] = root, e.following[root], e.following[other]
    e.free[pivot], e.pivots[pivot] = 0, index
    scale, row, lane = q - inverse(wide(column[pivot]), q), GOAL, root
    column[pivot] -= 1
    while True:
        if e.transform[row, pivot]:
            add_multiple(e.transform[row], column, e.transform[row, pivot] * scale % q, width, q)
        if row == _FIRST + root:
            return PIVOT
        lane = e.following[lane]
        row = _FIRST + lane
