"""Linear algebra over Z_q, on int64 matrices with entries in 0..q-1.

At a composite q, Z_q is a ring and not a field. The reduced echelon form is then Howell's: each pivot divides q, and
the rows from any one on span all that the matrix spans with zeros before its pivot. At a prime q it is the usual one.
"""

import math
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import add_multiple, gcd, inverse, is_prime, lane_type, padded_lanes
from qecsim_qudit.support.jit import Array, kernel, subroutine, wide

_SPARSE_FROM = 2**18  # entries of a matrix


def multiply(left: Array, right: Array, q: int) -> Array:
    """left @ right mod q, without overflow at any q."""
    exact_in_floats = left.shape[-1] * q * q < 2**52
    if exact_in_floats:
        product = left.astype(np.float64) @ right.astype(np.float64)
        return product.astype(np.int64) % q
    product = left.astype(object) @ right.astype(object)
    return np.asarray(product % q).astype(np.int64)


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
        if rows[other, column]:
            pivot = other
    return pivot


@kernel
def _reduce(rows: Array, count: int, columns: int, pivots: Array, q: int) -> int:
    """Reduce rows[:count] in place, and return the rank. At a composite q, rows has a spare one for each column.

    pivots (columns,) gets the column of each pivot. The rows from `rank` on are zero before the column at hand.
    """
    rank = 0
    for column in range(columns):
        pivot_row = _gather(rows, rank, count, column, q)
        if pivot_row < 0:
            continue
        start = column // 32 * 32  # whole vectors of zeros are skipped
        lanes = rows.shape[1] - start
        pivot = rows[rank, start:]
        if pivot_row != rank:
            other = rows[pivot_row, start:]
            for i in range(len(pivot)):
                pivot[i], other[i] = other[i], pivot[i]

        # Multiply the row by a unit that turns its entry into a divisor of q.
        entry = wide(rows[rank, column])
        divisor = gcd(entry, q)
        order = q // divisor
        unit = inverse(entry // divisor, order)
        while gcd(unit, q) != 1:
            unit += order
        add_multiple(pivot, pivot, unit - 1, lanes, q)

        for row in range(count):
            if row != rank and rows[row, column] >= divisor:
                quotient = rows[row, column] // divisor
                add_multiple(rows[row, start:], pivot, q - quotient, lanes, q)
        if divisor > 1:  # this multiple vanishes in the column, and may be needed in later ones
            add_multiple(rows[count, start:], pivot, order, lanes, q)
            count += 1
        pivots[rank] = column
        rank += 1
    return rank


def row_reduce(matrix: Array, q: int) -> tuple[Array, list[int]]:
    """The nonzero rows of the reduced echelon form, and their pivot columns."""
    count, columns = matrix.shape
    spare_rows = 0 if is_prime(q) else columns
    rows = np.zeros((count + spare_rows, padded_lanes(columns)), lane_type(q))
    in_range = matrix.min(initial=0) >= 0 and matrix.max(initial=0) < q
    rows[:count, :columns] = matrix if in_range else matrix % q
    pivots = np.zeros(columns, np.int64)
    rank = _reduce(rows, count, columns, pivots, q)
    return rows[:rank, :columns].astype(np.int64), pivots[:rank].tolist()


def span_size(matrix: Array, q: int) -> int:
    """How many vectors the rows span."""
    reduced, pivots = row_reduce(matrix, q)
    divisors = reduced[np.arange(len(pivots)), pivots].tolist()
    return math.prod(q // divisor for divisor in divisors)


def independent_rows(matrix: Array, q: int) -> list[int]:
    """The indices of the rows that are not combinations of earlier rows, for a prime q."""
    _, pivots = row_reduce(matrix.T, q)
    return pivots


def coordinates(reduced: Array, vectors: Array, q: int) -> tuple[Array, Array]:
    """(c, r) with vectors = c @ reduced + r, for rows in echelon form. The remainder r is 0 for what they span."""
    remainders = vectors % q
    coefficients = np.zeros((len(vectors), len(reduced)), np.int64)
    for index, row in enumerate(reduced):
        pivot = int(np.flatnonzero(row)[0])
        coefficients[:, index] = remainders[:, pivot] // row[pivot]
        remainders = (remainders - np.outer(coefficients[:, index], row)) % q
    return coefficients, remainders


class _ColumnSpace(NamedTuple):
    """What a matrix does to vectors, all given as rows: matrix @ preimages[i] is image[i]."""

    image: Array  # in echelon form
    preimages: Array
    null_vectors: Array


def _column_space(matrix: Array, q: int) -> _ColumnSpace:
    """From the echelon form of [transpose | identity], whose second part records the row operations."""
    height, width = matrix.shape
    augmented = np.hstack([matrix.T, np.eye(width, dtype=np.int64)])
    reduced, pivots = row_reduce(augmented, q)
    rank = int(np.searchsorted(pivots, height))
    return _ColumnSpace(
        image=reduced[:rank, :height],
        preimages=reduced[:rank, height:],
        null_vectors=reduced[rank:, height:],
    )


def null_space(matrix: Array, q: int) -> Array:
    """Rows that span the vectors v with matrix @ v = 0. At a prime q they are a basis."""
    if not is_prime(q):
        return _column_space(matrix, q).null_vectors
    reduced, pivots = row_reduce(matrix, q)
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    basis = np.zeros((len(free), matrix.shape[1]), np.int64)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = -reduced[:, free].T % q
    return basis


def _solve_in_field(matrix: Array, targets: Array, q: int) -> Array | None:
    width = matrix.shape[1]
    reduced, pivots = row_reduce(np.hstack([matrix, targets]), q)
    if pivots and pivots[-1] >= width:  # a row reads 0 = 1
        return None
    solution = np.zeros((width, targets.shape[1]), np.int64)
    solution[pivots] = reduced[:, width:]
    return solution


def _solve_in_ring(matrix: Array, targets: Array, q: int) -> Array | None:
    space = _column_space(matrix, q)
    coefficients, remainders = coordinates(space.image, targets.T, q)
    if remainders.any():
        return None
    return multiply(coefficients, space.preimages, q).T


def solve(matrix: Array, target: Array, q: int) -> Array | None:
    """One v with matrix @ v = target, or None. The target may be a matrix."""
    targets = target.reshape(len(matrix), -1)
    method = _solve_in_field if is_prime(q) else _solve_in_ring
    solution = method(matrix, targets, q)
    if solution is None:
        return None
    return solution.reshape(matrix.shape[1], *target.shape[1:])


def commutators(left: Array, right: Array, q: int) -> Array:
    """Entry (i, j) is x_i . z_j - z_i . x_j, for rows (x | z). It is 0 where the two Paulis commute."""
    n = left.shape[1] // 2
    right_x = right[:, :n]
    right_z = right[:, n:]
    large_and_sparse = left.size > _SPARSE_FROM and np.count_nonzero(left) < left.size // 32
    if large_and_sparse and q < 2**20:  # then no sum overflows
        from scipy.sparse import csr_matrix

        duals = np.ascontiguousarray(np.hstack([right_z, -right_x]).T)
        return np.asarray(csr_matrix(left) @ duals) % q
    x_with_z = multiply(left[:, :n], right_z.T, q)
    z_with_x = multiply(left[:, n:], right_x.T, q)
    return (x_with_z - z_with_x) % q


def _place_values(length: int, q: int) -> Array:
    return q ** np.arange(length - 1, -1, -1)


def all_vectors(length: int, q: int, start: int = 0, stop: int | None = None) -> Array:
    """The vectors of Z_q^length numbered start..stop-1, as rows. The last digit runs fastest."""
    numbers = np.arange(start, q**length if stop is None else stop)
    return numbers[:, None] // _place_values(length, q) % q


def vector_numbers(vectors: Array, q: int) -> Array:
    """The number that `all_vectors` gives each row."""
    return np.asarray(vectors @ _place_values(vectors.shape[-1], q))
