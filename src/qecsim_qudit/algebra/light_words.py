"""A random search for light logical operators: combinations of few columns that vanish on the checks alone.

Taken in some order, each column that depends on earlier ones closes such a combination. A random order finds the light
ones of a small matrix. For a large one, the order then starts from the best so far and goes on with its neighbours.
What is found is an upper bound on the least weight, and nothing more.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import (
    COLUMN,
    DEPENDENT,
    Elimination,
    SparseColumns,
    elimination,
    restart,
    take_column,
)
from qecsim_qudit.support.jit import Array, kernel

_MOST_KEPT = 64  # words of one trial
_STEPS = 25  # without a gain, before the search starts afresh
_NEIGHBOURS = 1500


class _Work(NamedTuple):
    groups: Array  # (columns,) columns of one group count once
    seen: Array  # (groups,) the last column whose word used it
    logical: Array  # (observables,)
    word: Array  # (rows + 1, 2): column, coefficient
    words: Array  # (_MOST_KEPT, rows + 1, 2)
    sizes: Array  # (_MOST_KEPT,)


@kernel
def _trial(e: Elimination, matrix: SparseColumns, checks: int, order: Array, w: _Work) -> tuple[int, int]:
    """Keep the lightest words that this order gives. Returns their weight and their number."""
    restart(e)
    best, count, column = len(w.seen) + 1, 0, e.transform[COLUMN]
    for index in order:
        if take_column(e, matrix, index, checks) != DEPENDENT:
            continue
        size, weight, shifts = 1, 0, 0
        w.word[0, 0], w.word[0, 1] = index, e.q - 1
        for lane in range(e.used[0]):
            if column[lane]:
                w.word[size, 0], w.word[size, 1] = e.pivots[lane], column[lane]
                size += 1
        for i in range(size):
            weight += w.seen[w.groups[w.word[i, 0]]] != index
            w.seen[w.groups[w.word[i, 0]]] = index
        for i in range(size if weight <= best else 0):
            for entry in range(matrix.starts[w.word[i, 0]], matrix.starts[w.word[i, 0] + 1]):
                row = matrix.rows[entry] - checks
                if row >= 0:
                    w.logical[row] = (w.logical[row] + w.word[i, 1] * matrix.values[entry]) % e.q
        for row in range(len(w.logical)):
            shifts, w.logical[row] = shifts | w.logical[row], 0
        if shifts:
            best, count = weight, count if weight == best else 0
            for i in range(size):
                w.words[count % _MOST_KEPT, i, 0], w.words[count % _MOST_KEPT, i, 1] = w.word[i, 0], w.word[i, 1]
            w.sizes[count % _MOST_KEPT] = size
            count += 1
    return best, min(count, _MOST_KEPT)


@dataclass(frozen=True)
class Word:
    weight: int
    columns: tuple[int, ...]
    coefficients: tuple[int, ...]


def sparse_columns(dense: Array) -> SparseColumns:
    """From a row for each column."""
    columns, rows = np.nonzero(dense)
    return SparseColumns(np.searchsorted(columns, np.arange(len(dense) + 1)), rows + 0, dense[columns, rows] + 0)


def light_words(matrix: SparseColumns, checks: int, q: int, trials: int, groups: Array | None = None) -> list[Word]:
    """Distinct words, the lightest first. Rows from `checks` on are the observables. The result is repeatable."""
    from scipy.sparse import csr_matrix

    count, rng, height = len(matrix.starts) - 1, np.random.RandomState(0), int(matrix.rows.max(initial=checks)) + 1
    groups = np.arange(count) if groups is None else groups
    touches = csr_matrix((np.ones(len(matrix.rows)), matrix.rows, matrix.starts), (count, height))[:, :checks]
    degrees, e = np.diff(touches.indptr), elimination(checks, q)
    words, sizes = np.zeros((_MOST_KEPT + 1, checks + 1, 2), np.int64), np.zeros(_MOST_KEPT, np.int64)
    work = _Work(groups, np.zeros(count, np.int64), np.zeros(height - checks, np.int64), words[0], words[1:], sizes)
    found: dict[Word, None] = {}
    current, stale = None, 0
    for _ in range(trials):
        keys = rng.random_sample(count)[groups]
        if current is None:
            order = np.argsort(keys + (degrees > np.percentile(degrees, 100 * rng.random_sample())), kind="stable")
        else:
            own = np.array(current.columns)
            inside = touches @ (np.bincount(touches[own].indices, minlength=checks) > 0)
            keys = keys * rng.choice([0.5, 1, 2]) + 1 - inside / np.maximum(degrees, 1)
            keys[own[rng.random_sample(len(own)) < 0.7]] = -1
            order = np.argsort(keys, kind="stable")[: _NEIGHBOURS + 10 * len(own)]
        work.seen[:] = -1
        weight, kept = _trial(e, matrix, checks, order, work)
        rows = (
            word[:size][word[:size, 0].argsort()].T.tolist()
            for word, size in zip(words[1:], sizes[:kept], strict=False)
        )
        new = [Word(weight, tuple(columns), tuple(values)) for columns, values in rows]
        found |= dict.fromkeys(new)
        stale = 0 if new and (current is None or weight < current.weight) else stale + 1
        current = new[rng.randint(kept)] if new and (current is None or weight <= current.weight) else current
        current = None if stale >= (_STEPS if count > _NEIGHBOURS else 2) else current
    return sorted(found, key=lambda word: word.weight)
