"""Linear algebra over Z_q, on int64 matrices with entries in 0..q-1.

At a composite q, Z_q is a ring and not a field. The reduced echelon form is then Howell's: each pivot divides q, and
the rows from any one on span all that the matrix spans with zeros before its pivot. At a prime q it is the usual one.
"""

import math

import numpy as np

from qecsim_qudit.algebra.modular import add_multiple, gcd, inverse, is_prime, lane_type, padded_lanes
from qecsim_qudit.support.jit import Array, kernel, subroutine, wide

_SPARSE_FROM = 2**18


def multiply(left: Array, right: Array, q: int) -> Array:
    """left @ right mod q, without overflow at any q."""
    if left.shape[-1] * q * q < 2**52:
        return (left.astype(np.float64) @ right.astype(np.float64)).astype(np.int64) % q
    return np.asarray((left.astype(object) @ right.astype(object)) % q).astype(np.int64)


@subroutine
def _gather(rows: Array, rank: int, count: int, column: int, q: int) -> int:
    """Returns a row from `rank` on whose entry generates all the others', or -1. Euclid's steps make one if need be."""
    for row in range(rank, count):
        if rows[row, column] and gcd(wide(rows[row, column]), q) == 1:
            return row
    pivot = -1
    for row in range(rank, count):
        other = row
        while pivot >= 0 and rows[other, column]:
            quotient = wide(rows[pivot, column]) // wide(rows[other, column])
            add_multiple(rows[pivot], rows[other], -quotient % q, rows.shape[1], q)
            pivot, other = other, pivot
        pivot = other if rows[other, column] else pivot
    return pivot


@kernel
def _reduce(rows: Array, count: int, columns: int, pivots: Array, q: int) -> int:
    """Reduce rows[:count] in place, and return the rank. At a composite q, rows has a spare one for each column."""
    rank, width = 0, rows.shape[1]
    for column in range(columns):
        found = _gather(rows, rank, count, column, q)
        if found < 0:
            continue
        start = column // 32 * 32
        pivot, other = rows[rank, start:], rows[found, start:]
        for i in range(len(pivot) if found != rank else 0):
            pivot[i], other[i] = other[i], pivot[i]
        divisor = gcd(wide(rows[rank, column]), q)
        unit = inverse(wide(rows[rank, column]) // divisor, q // divisor)
        while gcd(unit, q) != 1:
            unit += q // divisor
        add_multiple(pivot, pivot, unit - 1, width - start, q)
        for row in range(count):
            if row != rank and rows[row, column] >= divisor:
                add_multiple(rows[row, start:], pivot, q - rows[row, column] // divisor, width - start, q)
        if divisor > 1:  # this multiple vanishes in the column, and may be needed in later ones
            add_multiple(rows[count, start:], pivot, q // divisor, width - start, q)
            count += 1
        pivots[rank] = column
        rank += 1
    return rank


def row_reduce(matrix: Array, q: int) -> tuple[Array, list[int]]:
    """The nonzero rows of the reduced echelon form, and their pivot columns."""
    count, columns = matrix.shape
    rows = np.zeros((count + columns * (not is_prime(q)), padded_lanes(columns)), lane_type(q))
    rows[:count, :columns] = matrix if matrix.min(initial=0) >= 0 and matrix.max(initial=0) < q else matrix % q
    pivots = np.zeros(columns, np.int64)
    rank = _reduce(rows, count, columns, pivots, q)
    return rows[:rank, :columns].astype(np.int64), pivots[:rank].tolist()


def span_size(matrix: Array, q: int) -> int:
    """How many vectors the rows span."""
    reduced, pivots = row_reduce(matrix, q)
    return math.prod(q // value for value in reduced[np.arange(len(pivots)), pivots].tolist())


def independent_rows(matrix: Array, q: int) -> list[int]:
    """The indices of the rows that are not combinations of earlier rows, for a prime q."""
    return row_reduce(matrix.T, q)[1]


def coordinates(reduced: Array, vectors: Array, q: int) -> tuple[Array, Array]:
    """(c, rest) with vectors = c @ reduced + rest, for rows in echelon form. The rest is 0 for what they span."""
    rest, found = vectors % q, np.zeros((len(vectors), len(reduced)), np.int64)
    for index, row in enumerate(reduced):
        pivot = int(np.flatnonzero(row)[0])
        found[:, index] = rest[:, pivot] // row[pivot]
        rest = (rest - np.outer(found[:, index], row)) % q
    return found, rest


def _with_history(matrix: Array, q: int) -> tuple[Array, int]:
    """The echelon form of [columns | identity], and how many of its rows are nonzero in the first part."""
    reduced, pivots = row_reduce(np.hstack([matrix.T, np.eye(matrix.shape[1], dtype=np.int64)]), q)
    return reduced, int(np.searchsorted(pivots, len(matrix)))


def null_space(matrix: Array, q: int) -> Array:
    """Rows that span the vectors v with matrix @ v = 0. At a prime q they are a basis."""
    if not is_prime(q):
        reduced, rank = _with_history(matrix, q)
        return reduced[rank:, len(matrix) :]
    reduced, pivots = row_reduce(matrix, q)
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    basis = np.zeros((len(free), matrix.shape[1]), np.int64)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = -reduced[:, free].T % q
    return basis


def solve(matrix: Array, target: Array, q: int) -> Array | None:
    """One v with matrix @ v = target, or None. The target may be a matrix."""
    targets, width = target.reshape(len(matrix), -1), matrix.shape[1]
    if is_prime(q):
        reduced, pivots = row_reduce(np.hstack([matrix, targets]), q)
        if pivots and pivots[-1] >= width:
            return None
        solution: Array = np.zeros((width, targets.shape[1]), np.int64)
        solution[pivots] = reduced[:, width:]
    else:
        reduced, rank = _with_history(matrix, q)
        found, rest = coordinates(reduced[:rank, : len(matrix)], targets.T, q)
        if rest.any():
            return None
        solution = multiply(found, reduced[:rank, len(matrix) :], q).T
    return solution.reshape(width, *target.shape[1:])


def commutators(left: Array, right: Array, q: int) -> Array:
    """Entry (i, j) is x_i . z_j - z_i . x_j, for rows (x | z). It is 0 where the two Paulis commute."""
    n = left.shape[1] // 2
    if left.size > _SPARSE_FROM and q < 2**20 and np.count_nonzero(left) < left.size // 32:
        from scipy.sparse import csr_matrix

        return np.asarray(csr_matrix(left) @ np.ascontiguousarray(np.hstack([right[:, n:], -right[:, :n]]).T)) % q
    return (multiply(left[:, :n], right[:, n:].T, q) - multiply(left[:, n:], right[:, :n].T, q)) % q


def all_vectors(length: int, q: int, start: int = 0, stop: int | None = None) -> Array:
    """The vectors of Z_q^length numbered start..stop-1, as rows. The last digit runs fastest."""
    numbers = np.arange(start, q**length if stop is None else stop)
    return numbers[:, None] // q ** np.arange(length - 1, -1, -1) % q


def vector_numbers(vectors: Array, q: int) -> Array:
    """The number that `all_vectors` gives each row."""
    return np.asarray(vectors @ q ** np.arange(vectors.shape[-1] - 1, -1, -1))
