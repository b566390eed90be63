"""How the faults of one site are made of lines. Both functions take its responses (generators, targets).

`graph_pattern` serves union-find, and lists every direction that shifts two detectors at most. `paired_pattern` serves
belief propagation. It splits the site's span into two blocks of rank 2 or less, such as the X and the Z part in a CSS
circuit, each with its three sparsest lines. A block is then in one of five states: quiet, one line charged, or the
first two charged, which covers all other directions. Nothing in that grows with q.
"""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, coordinates, multiply, row_reduce, solve
from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

STATES, BOTH = 5, 4  # of a block. State i + 1 is its line i alone
SLOTS = 6  # for lines: three for each block
_MAX_TERMS = 2**20
_Line = tuple[list[int], tuple[int, ...]]  # positions among the site's targets, and coefficients


@dataclass(frozen=True)
class Pattern:
    lines: list[_Line]
    rates: list[float]  # the chance that each line is charged, once the site draws
    slots: list[int] = field(default_factory=list)  # of each line
    states: Array = field(default_factory=lambda: np.zeros((STATES, STATES)))  # the law of the two blocks' states
    charges: Array | None = None  # (lines, q) the chance of each charge, unless all that are not 0 are alike


def _sparse(vector: tuple[int, ...] | list[int]) -> _Line:
    return [i for i, value in enumerate(vector) if value], tuple(value for value in vector if value)


def _lead(vector: Array, q: int) -> int:
    """The first entry that has an inverse, or 1."""
    return next((value for value in vector.tolist() if math.gcd(value, q) == 1), 1)


def _disjoint_blocks(basis: Array, detectors: int) -> list[list[int]]:
    """Rows of an echelon basis, grouped so that no two groups share a detector. Unseen rows are left out."""
    groups: list[list[int]] = []
    seen = basis[:, :detectors] > 0
    for row in np.flatnonzero(seen.any(axis=1)).tolist():
        touching = [group for group in groups if (seen[group] & seen[row]).any()]
        groups = [*(group for group in groups if group not in touching), [*itertools.chain(*touching), row]]
    return groups


def _charged(block: Array, charges: Array, detectors: int, q: int, lines: dict[tuple[int, ...], int]) -> Array:
    """The lines (terms, rows of the block) that each vector charges @ block charges, or -1. It adds to `lines`."""
    found = np.where(charges > 0, [lines.setdefault(tuple(row), len(lines)) for row in block.tolist()], -1)
    vectors = multiply(charges, block, q)
    seen = np.count_nonzero(vectors[:, :detectors], axis=1)
    for term in np.flatnonzero((seen <= 2) & (np.count_nonzero(charges, axis=1) > 1)).tolist():
        if seen[term] and math.gcd(lead := int(vectors[term][vectors[term] > 0][0]), q) == 1:
            found[term] = -1
            found[term, 0] = lines.setdefault(tuple((vectors[term] * pow(lead, -1, q) % q).tolist()), len(lines))
    return found


def graph_pattern(channel: Channel, responses: Array, detectors: int, q: int) -> Pattern:
    basis = row_reduce(responses, q)[0]
    lines: dict[tuple[int, ...], int] = {}
    rates: list[float] = []
    for rows in _disjoint_blocks(basis, detectors):
        if channel.kind == "table":
            exponents, weights = channel.faults(q)
            charges = coordinates(basis, multiply(exponents, responses, q), q)[0][:, rows]
        elif q ** len(rows) > _MAX_TERMS:
            raise InputError(f"a site has {q}^{len(rows)} linked faults, over the limit of {_MAX_TERMS:,} for 'uf'.")
        else:
            charges = all_vectors(len(rows), q)
            weights = np.full(len(charges), 1 / len(charges))
        found = _charged(basis[rows], charges, detectors, q, lines)
        rates += [float(weights @ (found == line).any(axis=1)) for line in range(len(rates), len(lines))]
    return Pattern(list(map(_sparse, lines)), rates)


def _sparsest_sum(first: Array, second: Array, detectors: int, q: int) -> tuple[int, int] | None:
    """The k for which first + k second shifts the fewest detectors, and how many, if some k cancels one."""
    pairs = zip(first[:detectors].tolist(), second[:detectors].tolist(), strict=True)
    factors = sorted({-a * pow(b, -1, q) % q for a, b in pairs if math.gcd(a * b, q) == 1})
    sizes = ((k, int(np.count_nonzero((first + k * second)[:detectors] % q))) for k in factors)
    return min(sizes, key=lambda entry: entry[1], default=None)


def _sparse_basis(responses: Array, detectors: int, q: int) -> Array:
    basis, improved = row_reduce(responses, q)[0], True
    basis = basis if is_prime(q) or len(basis) <= np.count_nonzero(responses.any(axis=1)) else responses.copy()
    while improved:
        improved = False
        for i, j in itertools.permutations(range(len(basis)), 2):
            best = _sparsest_sum(basis[i], basis[j], detectors, q)
            if best and best[1] < np.count_nonzero(basis[i, :detectors]):
                basis[i], improved = (basis[i] + best[0] * basis[j]) % q, True
    rows = [row * pow(_lead(row, q), -1, q) % q for row in basis if row[:detectors].any()]
    return np.array(rows, np.int64).reshape(len(rows), responses.shape[1])


def _pairing(basis: Array, detectors: int) -> tuple[list[int], list[int]]:
    seen = np.pad(basis[:, :detectors] > 0, ((0, 4 - len(basis)), (0, 0))).astype(np.int64)
    shared = seen @ seen.T
    a, b, c, d = max([(0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2)], key=lambda own: shared[own[:2]] + shared[own[2:]])
    return [row for row in (a, b) if row < len(basis)], [row for row in (c, d) if row < len(basis)]


def paired_pattern(channel: Channel, responses: Array, detectors: int, q: int) -> Pattern:
    basis, listed = _sparse_basis(responses, detectors, q), channel.kind == "table"
    if listed:
        exponents, weights = channel.faults(q)
        faults = multiply(exponents, responses, q)[:, :detectors]
        found = solve(basis[:, :detectors].T, faults.T, q) if len(basis) else np.zeros((0, len(faults)), np.int64)
        assert found is not None, "the basis spans the responses"
    vectors: dict[int, Array] = {}
    laws, charges = [], []
    for block, rows in enumerate(_pairing(basis, detectors)):
        vectors |= {3 * block + i: basis[row] for i, row in enumerate(rows)}
        third = _sparsest_sum(basis[rows[0]], basis[rows[1]], detectors, q) if len(rows) == 2 else None
        if third and third[1]:
            total = (basis[rows[0]] + third[0] * basis[rows[1]]) % q
            vectors[3 * block + 2] = total * pow(lead := _lead(total, q), -1, q) % q
        has = [3 * block + i in vectors for i in range(3)]
        if not listed:
            counts = [1, *((q - 1) * own for own in has)]
            laws.append(np.array([*counts, q ** len(rows) - sum(counts)]) / q ** len(rows))
            continue
        a, b = np.pad(np.asarray(found)[rows], ((0, 2 - len(rows)), (0, 0)))
        along = (a > 0) & (b == a * third[0] % q) if third and has[2] else np.zeros(len(a), bool)
        laws.append(np.eye(STATES)[np.select([along, (a > 0) & (b > 0), b > 0, a > 0], [3, BOTH, 2, 1], 0)])
        values = [a * ~along, b * ~along, a * along * (lead if has[2] else 0) % q]
        charges += [np.bincount(values[i], weights, q) for i in range(3) if has[i]]
    states = laws[0].T @ (weights[:, None] * laws[1]) if listed else np.outer(*laws)
    own = (states.sum(axis=1), states.sum(axis=0))
    rates = [float(own[slot // 3][slot % 3 + 1] + own[slot // 3][BOTH] * (slot % 3 < 2)) for slot in vectors]
    even = all(np.allclose(row[1:], row[1], atol=0) for row in charges)
    lines = [_sparse(vector.tolist()) for vector in vectors.values()]
    return Pattern(lines, rates, list(vectors), states, None if even else np.array(charges))
