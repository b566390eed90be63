"""Linear algebra over the field Z_q, q prime, on int64 matrices with entries in 0..q-1."""

import numpy as np

from qecsim_qudit.support.jit import Array


def multiply(left: Array, right: Array, q: int) -> Array:
    """left @ right mod q, without overflow at any q."""
    if left.shape[-1] * q * q < 2**52:
        return (left.astype(np.float64) @ right.astype(np.float64)).astype(np.int64) % q
    return np.asarray((left.astype(object) @ right.astype(object)) % q).astype(np.int64)


def row_reduce(matrix: Array, q: int) -> tuple[Array, list[int]]:
    """The nonzero rows of the reduced row echelon form, and their pivot columns."""
    rows = np.array(matrix, np.int64) % q
    pivots: list[int] = []
    for column in range(rows.shape[1]):
        rank = len(pivots)
        if rank == len(rows):
            break
        candidates = np.flatnonzero(rows[rank:, column])
        if not len(candidates):
            continue
        rows[[rank, rank + candidates[0]]] = rows[[rank + candidates[0], rank]]
        rows[rank] = rows[rank] * pow(int(rows[rank, column]), -1, q) % q
        others = np.flatnonzero(rows[:, column])
        others = others[others != rank]
        support = np.flatnonzero(rows[rank])
        block = np.ix_(others, support)
        rows[block] = (rows[block] - np.outer(rows[others, column], rows[rank, support])) % q
        pivots.append(column)
    return rows[: len(pivots)], pivots


def independent_rows(matrix: Array, q: int) -> list[int]:
    """The indices of the rows that are not combinations of earlier rows."""
    return row_reduce(matrix.T, q)[1]


def null_space(matrix: Array, q: int) -> Array:
    """A basis, as rows, of the vectors v with matrix @ v = 0."""
    reduced, pivots = row_reduce(matrix, q)
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    basis = np.zeros((len(free), matrix.shape[1]), np.int64)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = -reduced[:, free].T % q
    return basis


def solve(matrix: Array, target: Array, q: int) -> Array | None:
    """One v with matrix @ v = target, or None."""
    reduced, pivots = row_reduce(np.column_stack([matrix, target]), q)
    if pivots and pivots[-1] == matrix.shape[1]:
        return None
    solution = np.zeros(matrix.shape[1], np.int64)
    solution[pivots] = reduced[:, -1]
    return solution


def commutators(left: Array, right: Array, q: int) -> Array:
    """Entry (i, j) is x_i . z_j - z_i . x_j, for rows (x | z). It is 0 where the two Paulis commute."""
    n = left.shape[1] // 2
    return (multiply(left[:, :n], right[:, n:].T, q) - multiply(left[:, n:], right[:, :n].T, q)) % q


def all_vectors(length: int, q: int, start: int = 0, stop: int | None = None) -> Array:
    """The vectors of Z_q^length numbered start..stop-1, as rows. The last digit runs fastest."""
    numbers = np.arange(start, q**length if stop is None else stop)
    return numbers[:, None] // q ** np.arange(length - 1, -1, -1) % q


def vector_numbers(vectors: Array, q: int) -> Array:
    """The number that `all_vectors` gives each row."""
    return np.asarray(vectors @ q ** np.arange(vectors.shape[-1] - 1, -1, -1))
