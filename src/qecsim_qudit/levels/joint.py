"""Soft decisions at the lowest level, from all of a routine's syndromes and from those of the next.

One fault often shows twice: as X and as Z, on both blocks of a SUM, or in one correction and again in the next, if it
is on both halves of the Bell pair. So each way to explain every syndrome by two errors or fewer is weighed as a whole.
The errors that may also be on the block that leaves are its *suspects*. Its decision stays open until its next reading
has shown whether one of them is there, and is then passed to the level above, with its odds.
"""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, vector_numbers
from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.levels.blocks import Decision
from qecsim_qudit.levels.classes import Classes, Sector
from qecsim_qudit.levels.explaining import Explanations, Priors, Scratch, decide_jointly
from qecsim_qudit.levels.tables import Table, look_up
from qecsim_qudit.support.jit import Array

_LEAST_ODDS = 1e-6  # of a place. An error that only suspects bring has none, and must still beat heavier ones
_FLOOR = 1e-9  # of a view's odds, as a share of those of all faults


class Faults(NamedTuple):
    """Single faults, by the one error that each leaves in each sector of some blocks."""

    places: Array  # (faults, blocks * sectors) as qudit * symbols + symbol, or 0 for none
    odds: Array

    @staticmethod
    def joined(parts: Sequence["Faults"]) -> "Faults":
        return Faults(np.vstack([part.places for part in parts]), np.concatenate([part.odds for part in parts]))


def _sector_explanations(sector: Sector) -> Array:
    """Rows (syndrome, two qudits, two symbols, logical part), in the order of their syndromes."""
    q = sector.q
    n, size, digits = sector.effects.shape
    checks = digits - len(sector.axes)
    symbols = range(1, size)
    errors = [(-1, -1, 0, 0)]
    errors += [(qudit, -1, symbol, 0) for qudit in range(n) for symbol in symbols]
    for pair in itertools.combinations(range(n), 2):
        errors += [(*pair, *both) for both in itertools.product(symbols, symbols)]
    table = np.array(errors)
    qudits, their_symbols = np.hsplit(table, 2)
    classes = sector.effects[qudits, their_symbols].sum(axis=1) % q
    syndromes = vector_numbers(classes[:, :checks], q)
    rows = np.column_stack([syndromes, table, vector_numbers(classes[:, checks:], q)])
    rows = rows[(syndromes > 0) | (table[:, 0] < 0)]
    unexplained = [(syndrome, -1, -1, 0, 0, -1) for syndrome in np.setdiff1d(np.arange(q**checks), syndromes)]
    rows = np.vstack([rows, *unexplained])
    return rows[np.argsort(rows[:, 0], kind="stable")]


def explanations_of(classes: Classes) -> Explanations:
    by_sector = [_sector_explanations(sector) for sector in classes.sectors]
    syndromes = np.arange(2 + max(rows[-1, 0] for rows in by_sector))
    firsts = np.cumsum([0, *map(len, by_sector)])
    starts = np.array([np.searchsorted(rows[:, 0], syndromes) for rows in by_sector]) + firsts[:-1, None]
    rows = np.vstack(by_sector)
    return Explanations(starts, rows[:, 1:3].copy(), rows[:, 3:5].copy(), rows[:, 5].copy())


def kept_symbols(read: Array, left: Array, odds: Array, size: int) -> Array:
    """For each symbol of a reading's error, the likeliest on the same qudit of the block that leaves. From places."""
    on_both = (read > 0) & (left > 0) & (read // size == left // size)
    pairs = np.bincount(read[on_both] % size * size + left[on_both] % size, odds[on_both], size * size)
    return np.asarray(pairs.reshape(size, size).astype(np.float32).argmax(axis=1))


def persists(faults: Faults, size: int) -> tuple[Array, Array]:
    """For the faults of a routine that leaves as many blocks as it reads: (faults, factors), and `kept_symbols`."""
    read, left = np.hsplit(faults.places, 2)
    kept = np.array([kept_symbols(*columns, faults.odds, size) for columns in zip(read.T, left.T, strict=True)])
    expected = read - read % size + kept[np.arange(len(kept)), read % size]
    return (read > 0) & (left == expected), kept


class JointDecider:
    def __init__(self, classes: Classes, listed: Explanations, faults: Faults, arrivals: Array, delays: bool) -> None:
        """`faults` has the readings' factors, and if it `delays`, those of the blocks that leave.

        `arrivals` (factors, n, symbols, factors) has the places in the readings of each error that comes in.
        """
        self._classes = classes
        self._listed = listed
        self._delays = delays
        self._size = size = classes.sectors[0].size
        self._factors = factors = len(arrivals)
        self._blocks = factors // len(classes.sectors)
        units = classes.q ** (2 * np.arange(self._blocks))
        self._view_of = np.array(
            [unit * vector_numbers(sector.paulis, classes.q) for unit in units for sector in classes.sectors]
        )
        read = faults.places[:, :factors]
        views = self._views(read)
        is_spread = np.count_nonzero(views, axis=1) > 1
        keys, numbers = np.unique(vector_numbers(read[is_spread], classes.n * size), return_inverse=True)
        staying, kept = persists(faults, size) if delays else (np.zeros(read.shape, bool), self._view_of * 0)
        persisting = [
            self._by_view(views * (read[:, [factor]] // size == np.arange(classes.n)), faults.odds * staying[:, factor])
            for factor in range(factors)
        ]
        arriving = self._views(arrivals.reshape(-1, factors)).reshape(factors, classes.n, size, classes.n)
        unlisted = self._unlisted(read, faults.odds)
        self._usual = unlisted[:, 0]
        self._priors = Priors(
            views=self._with_coincidences(self._by_view(views, faults.odds)),
            persisting=np.stack(persisting, axis=2),
            kept_symbols=kept,
            view_of=self._view_of,
            arrivals=np.stack([arriving.argmax(axis=3), arriving.max(axis=3)], axis=3),
            spread_keys=keys,
            spread_odds=np.bincount(numbers, faults.odds[is_spread], len(keys)).astype(np.float64),
            unlisted=unlisted,
            differences=classes.sectors[0].differences(),
            layouts=classes.layouts,
            q=classes.q,
        )

    def _views(self, places: Array) -> Array:
        """(faults, n)."""
        views = np.zeros((len(places), self._classes.n), np.int64)
        for view_of, (qudits, symbols) in zip(self._view_of, np.stack(np.divmod(places.T, self._size), 1), strict=True):
            views[np.arange(len(places)), qudits] += view_of[symbols]
        return views

    def _by_view(self, views: Array, odds: Array) -> Array:
        """(n, views) the summed odds. A fault that shows at several positions counts at each."""
        count = self._classes.q ** (2 * self._blocks)
        summed = np.array([np.bincount(column, odds, count) for column in views.T], np.float64)
        summed[:, 0] = 0
        return summed

    def _with_coincidences(self, single: Array) -> Array:
        """The odds of each view from any number of faults at its position: a convolution's exponential."""
        shape = (len(single), *(self._classes.q,) * (2 * self._blocks))
        axes = tuple(range(1, len(shape)))
        odds = np.fft.ifftn(np.expm1(np.fft.fftn(single.reshape(shape), axes=axes)), axes=axes).real
        odds = np.maximum(odds.reshape(single.shape), _FLOOR * max(single.sum(), _FLOOR))
        odds[:, 0] = 1
        return odds.astype(np.float32).astype(np.float64)  # rounded, so that a tie is one on every processor

    def _unlisted(self, places: Array, odds: Array) -> Array:
        """From each factor alone, with its qudits taken as independent."""
        classes = self._classes
        listed = self._listed
        unlisted = np.zeros((self._factors, listed.starts.shape[1] - 1, self._size), np.float32)
        for factor, (number, sector) in zip(range(self._factors), itertools.cycle(enumerate(classes.sectors))):
            of_places = np.bincount(places[:, factor], odds, classes.n * self._size)
            weights = sector.class_weights(np.maximum(of_places, _LEAST_ODDS))
            unlisted[factor, : len(weights)] = weights / weights.max(axis=1, keepdims=True)
            starts = listed.starts[number]
            syndromes = entry_owners(starts)
            logicals = listed.logicals[starts[0] : starts[-1]]
            unlisted[factor, syndromes[logicals >= 0], logicals[logicals >= 0]] = 0
        return unlisted

    def _scratch(self) -> Scratch:
        n = self._classes.n
        by_suspect = (n, self._factors)
        return Scratch(
            syndromes=np.zeros(self._factors, np.int64),
            chosen=np.zeros(self._factors, np.int64),
            views=np.zeros(n, np.int64),
            totals=np.zeros(n),
            suspect_views=np.zeros(by_suspect, np.int64),
            suspect_odds=np.zeros(by_suspect),
            suspect_logicals=np.zeros(by_suspect, np.int64),
            shares=np.zeros(by_suspect),
            guilt=np.zeros(by_suspect),
            masses=np.zeros((self._factors, np.diff(self._listed.starts).max(), 3)),
            weights=np.zeros(self._size),
        )

    def decide(
        self, values: Array, first: int, earlier: Sequence[Decision | None]
    ) -> tuple[list[Decision], list[Decision]]:
        """For each block that is read: the decision that it came in with, now settled, and that of this reading.

        Their classes start at the column `first` of values (shots, columns).
        """
        if len(self._classes.sectors) > 1:
            return self._weigh(values, first, earlier)
        (decision,) = look_up(self._table, values, 1, first)
        return [], [decision._replace(usual=self._usual)]

    @cached_property
    def _table(self) -> Table:
        """In a code of one sector every gate is teleported. So there are no suspects, and one syndrome to go by."""
        classes = self._classes
        syndromes = all_vectors(classes.sectors[0].syndrome.stop, classes.q)
        values = np.pad(syndromes, ((0, 0), (0, 2))).astype(np.int8)
        _, (decision,) = self._weigh(values, 0, [None])
        differences = self._priors.differences
        return Table(differences[0, decision.errors], decision.doubts, differences, classes.layouts)

    def _weigh(
        self, values: Array, first: int, earlier: Sequence[Decision | None]
    ) -> tuple[list[Decision], list[Decision]]:
        shots = len(values)
        n = self._classes.n
        sectors = len(self._classes.sectors)
        none = Decision.blank(sectors, shots, self._size, n)
        settled = Decision.side_by_side([decision or none for decision in earlier])
        own = Decision.blank(self._factors, shots, self._size, n * self._delays)._replace(usual=self._usual)
        decide_jointly(values, first, self._priors, self._listed, settled, own, self._scratch())
        return settled.by_block(sectors), own.by_block(sectors)
