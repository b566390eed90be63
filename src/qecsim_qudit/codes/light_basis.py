"""Light vectors that span a null space over Z_q. The search is greedy, so it can stop short of the lightest."""

import itertools
import math

import numpy as np

from qecsim_qudit.algebra.linear import coordinates, independent_rows, null_space, row_reduce
from qecsim_qudit.algebra.modular import prime_factors
from qecsim_qudit.support.jit import Array

_NEAREST = 64  # columns around each one, among which a null vector is sought
_KEPT = 4  # of those found there


def _cancelling_multiples(vector: Array, other: Array, q: int) -> list[int]:
    """The k for which vector + k other loses an entry."""
    shared = np.flatnonzero((vector != 0) & (other != 0))
    multiples = set()
    for mine, theirs in zip(vector[shared].tolist(), other[shared].tolist(), strict=True):
        divisor = math.gcd(theirs, q)
        if mine % divisor == 0:
            multiples.add(-mine // divisor * pow(theirs // divisor, -1, q // divisor) % q)
    return sorted(multiples)


def lightened(vector: Array, others: Array, q: int) -> Array:
    """The vector, with multiples of the others added as long as one of them takes entries away."""
    weights = np.count_nonzero(others, axis=1)
    while True:
        shared = np.count_nonzero(others[:, vector != 0], axis=1)
        promising = others[2 * shared > weights]
        sums = [(vector + k * other) % q for other in promising for k in _cancelling_multiples(vector, other, q)]
        lightest = min([vector, *sums], key=np.count_nonzero)
        if lightest is vector:
            return vector
        vector = lightest


def outside(generators: Array, vectors: Array, q: int) -> Array:
    """The numbers of the vectors that the generators do not span."""
    reduced, _ = row_reduce(generators, q)
    _, remainders = coordinates(reduced, vectors, q)
    return np.flatnonzero(remainders.any(axis=1))


def extending(known: Array, candidates: Array, q: int) -> Array:
    """Enough of the candidates to span them all, together with the known rows. Earlier ones are preferred."""
    rows = np.vstack([known, candidates])
    taken = np.arange(len(rows)) < len(known)
    for prime in prime_factors(q):
        taken[independent_rows(rows % prime, prime)] = True
    while True:  # a row such as (2, 2) at q = 4 shows at no prime
        left_out = np.flatnonzero(~taken)
        missing = left_out[outside(rows[taken], rows[left_out], q)]
        if not len(missing):
            return candidates[taken[len(known) :]]
        taken[missing[0]] = True


def _nearest_columns(neighbours: list[list[int]], start: int) -> list[int]:
    reached = [start]
    for column in itertools.islice(reached, _NEAREST):
        reached += sorted(set(neighbours[column]).difference(reached))
        if len(reached) >= _NEAREST:
            break
    return reached[:_NEAREST]


def _local_null_vectors(matrix: Array, q: int) -> list[Array]:
    """For each column, the lightest null vectors that its surroundings give. Neighbours share a row."""
    from scipy.sparse import csr_matrix

    pattern = csr_matrix(matrix != 0)
    neighbours = (pattern.T @ pattern).tolil().rows.tolist()
    vectors: dict[bytes, Array] = {}  # by their support
    for start in range(matrix.shape[1]):
        columns = _nearest_columns(neighbours, start)
        block = matrix[:, columns]
        null_vectors = null_space(block[block.any(axis=1)], q)
        from_afar, _ = row_reduce(null_vectors[:, ::-1], q)  # so that each reaches no further than it must
        basis = from_afar[:, ::-1]
        through_start = [lightened(row, np.delete(basis, index, 0), q) for index, row in enumerate(basis) if row[0]]
        for row in sorted(through_start, key=np.count_nonzero)[:_KEPT]:
            vector = np.zeros(matrix.shape[1], np.int64)
            vector[columns] = row
            vectors.setdefault(np.flatnonzero(vector).tobytes(), vector)
    return list(vectors.values())


def light_null_space(matrix: Array, q: int) -> Array:
    """Rows that span the vectors v with matrix @ v = 0, the lightest first."""
    basis = null_space(matrix, q)
    overlaps = np.count_nonzero(basis, axis=0).max(initial=0) > 1
    if overlaps:
        candidates = np.array(sorted([*_local_null_vectors(matrix, q), *basis], key=np.count_nonzero))
        basis = extending(basis[:0], candidates, q)
        for index in reversed(range(len(basis))):
            basis[index] = lightened(basis[index], np.delete(basis, index, 0), q)
    basis = basis[basis.any(axis=1)]
    return basis[np.argsort(np.count_nonzero(basis, axis=1), kind="stable")]
