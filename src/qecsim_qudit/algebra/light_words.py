"""A random search for light logical operators: combinations of few columns that vanish on the checks alone.

Taken in some order, each column that depends on earlier ones closes such a combination. A random order finds the light
ones of a small matrix. For a large one, the order then starts from the best so far and goes on with its neighbours.
What is found is an upper bound on the least weight, and nothing more.
"""

import math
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
from qecsim_qudit.support.jit import Array, kernel, pasted

_MOST_KEPT = 64  # words of one trial
_STEPS = 25  # without a gain, before the search of a large matrix starts afresh
_STEPS_IF_SMALL = 2
_NEIGHBOURS = 1500  # columns that a trial near a word takes, and the most that a small matrix has
_SHARE_KEPT = 0.7  # of a word's columns, which come first in a trial near it


class _Work(NamedTuple):
    groups: Array  # (columns,) columns of one group count once
    seen: Array  # (groups,) the last column whose word used it
    logical: Array  # (observables,) zero between words
    word: Array  # (rows + 1, 2): column, coefficient
    words: Array  # (_MOST_KEPT, rows + 1, 2)
    sizes: Array  # (_MOST_KEPT,)


@pasted
def _close_word(state: Elimination, index: int, word: Array) -> int:
    """Write the pivot columns that add up to the dependent column `index`, less that column. Returns their number."""
    coefficients = state.transform[COLUMN]
    word[0, 0] = index
    word[0, 1] = state.q - 1
    size = 1
    for lane in range(state.used[0]):
        if coefficients[lane]:
            word[size, 0] = state.pivots[lane]
            word[size, 1] = coefficients[lane]
            size += 1
    return size


@pasted
def _shifts_observable(matrix: SparseColumns, checks: int, word: Array, size: int, logical: Array, q: int) -> bool:
    """Whether word[:size] is nonzero on the rows from `checks` on. logical is scratch, and is left zero."""
    for i in range(size):
        column = word[i, 0]
        for entry in range(matrix.starts[column], matrix.starts[column + 1]):
            observable = matrix.rows[entry] - checks
            if observable >= 0:
                logical[observable] = (logical[observable] + word[i, 1] * matrix.values[entry]) % q
    shifts = 0
    for observable in range(len(logical)):
        shifts |= logical[observable]
        logical[observable] = 0
    return shifts != 0


@kernel
def _trial(state: Elimination, matrix: SparseColumns, checks: int, order: Array, work: _Work) -> tuple[int, int]:
    """Keep in work.words the lightest words that this order of columns gives. Returns their weight and their number."""
    restart(state)
    word = work.word
    least_weight = len(work.seen) + 1
    count = 0
    for index in order:
        if take_column(state, matrix, index, checks) != DEPENDENT:
            continue
        size = _close_word(state, index, word)
        weight = 0
        for i in range(size):
            group = work.groups[word[i, 0]]
            if work.seen[group] != index:
                weight += 1
            work.seen[group] = index
        if weight > least_weight or not _shifts_observable(matrix, checks, word, size, work.logical, state.q):
            continue
        if weight < least_weight:
            least_weight = weight
            count = 0
        slot = count % _MOST_KEPT
        for i in range(size):
            work.words[slot, i, 0] = word[i, 0]
            work.words[slot, i, 1] = word[i, 1]
        work.sizes[slot] = size
        count += 1
    return least_weight, min(count, _MOST_KEPT)


@dataclass(frozen=True)
class Word:
    """A combination of columns that vanishes on the checks and not on the observables."""

    weight: int  # the groups that it uses
    columns: tuple[int, ...]
    coefficients: tuple[int, ...]


def sparse_columns(dense: Array) -> SparseColumns:
    """From a row for each column."""
    columns, rows = np.nonzero(dense)
    starts = np.searchsorted(columns, np.arange(len(dense) + 1))
    return SparseColumns(starts=starts, rows=rows.copy(), values=dense[columns, rows] + 0)  # + 0 makes bools integers


class _Search:
    """Draws orders of the columns, and finds the lightest words of each."""

    def __init__(self, matrix: SparseColumns, checks: int, q: int, groups: Array) -> None:
        from scipy.sparse import csr_matrix

        count = len(matrix.starts) - 1
        height = int(matrix.rows.max(initial=checks)) + 1
        pattern = csr_matrix((np.ones(len(matrix.rows)), matrix.rows, matrix.starts), (count, height))
        self.rng = np.random.RandomState(0)
        self._matrix = matrix
        self._checks = checks
        self._touches = pattern[:, :checks]  # (columns, checks)
        self._degrees = np.diff(self._touches.indptr)
        self._state = elimination(checks, q)
        self._work = _Work(
            groups=groups,
            seen=np.zeros(count, np.int64),
            logical=np.zeros(height - checks, np.int64),
            word=np.zeros((checks + 1, 2), np.int64),
            words=np.zeros((_MOST_KEPT, checks + 1, 2), np.int64),
            sizes=np.zeros(_MOST_KEPT, np.int64),
        )

    def _random_keys(self) -> Array:
        """A key from 0 to 1 for each column, the same within a group."""
        return self.rng.random_sample(len(self._degrees))[self._work.groups]

    def fresh_order(self) -> Array:
        """All columns at random, but those that touch more checks than a random percentile come last."""
        keys = self._random_keys()
        cutoff = np.percentile(self._degrees, 100 * self.rng.random_sample())
        keys[self._degrees > cutoff] += 1
        return np.argsort(keys, kind="stable")

    def order_near(self, word: Word) -> Array:
        """Most of a word's columns, then roughly those with the largest share of their checks among the word's."""
        keys = self._random_keys()
        columns = np.array(word.columns)
        touched = np.bincount(self._touches[columns].indices, minlength=self._checks) > 0
        share_inside = (self._touches @ touched) / np.maximum(self._degrees, 1)
        keys = keys * self.rng.choice([0.5, 1, 2]) + 1 - share_inside
        kept = self.rng.random_sample(len(columns)) < _SHARE_KEPT
        keys[columns[kept]] = -1
        return np.argsort(keys, kind="stable")[: _NEIGHBOURS + 10 * len(columns)]

    def lightest(self, order: Array) -> list[Word]:
        """The lightest words that this order closes, all of one weight. There may be none."""
        work = self._work
        work.seen[:] = -1
        weight, count = _trial(self._state, self._matrix, self._checks, order, work)
        words = []
        for slot in range(count):
            terms = work.words[slot, : work.sizes[slot]]
            columns, coefficients = terms[terms[:, 0].argsort()].T.tolist()
            words.append(Word(weight, tuple(columns), tuple(coefficients)))
        return words


def light_words(matrix: SparseColumns, checks: int, q: int, trials: int, groups: Array | None = None) -> list[Word]:
    """Distinct words, the lightest first. Rows from `checks` on are the observables. The result is repeatable."""
    count = len(matrix.starts) - 1
    search = _Search(matrix, checks, q, np.arange(count) if groups is None else groups)
    patience = _STEPS if count > _NEIGHBOURS else _STEPS_IF_SMALL
    distinct: dict[Word, None] = {}  # a set that keeps its order
    current: Word | None = None
    trials_without_gain = 0
    for _ in range(trials):
        order = search.fresh_order() if current is None else search.order_near(current)
        words = search.lightest(order)
        distinct |= dict.fromkeys(words)
        trials_without_gain += 1
        if words:
            weight_to_beat = math.inf if current is None else current.weight
            if words[0].weight < weight_to_beat:
                trials_without_gain = 0
            if words[0].weight <= weight_to_beat:
                current = words[search.rng.randint(len(words))]
        if trials_without_gain >= patience:
            current = None
    return sorted(distinct, key=lambda word: word.weight)
