"""The part of a tape that decides which sums are fixed, and the facts about it that need a look ahead."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.support.jit import Array

COUPLINGS = (gates.SUM, gates.CONTROLLED_Z)
MEASUREMENTS = (gates.MEASURE_Z, gates.MEASURE_X)
_WITHOUT_EFFECT = (gates.SHIFT, gates.CLOCK, gates.NOISE, gates.LEAK, gates.DETECTOR, gates.OBSERVABLE, gates.TICK)
_CHUNK = 2**16


class Step(NamedTuple):
    number: int
    primitive: int
    a: int  # its qudits
    b: int
    argument: int
    records_before: int


class Product(NamedTuple):
    """The measurement of a product of Paulis: couplings, one qudit's measurement, and the couplings undone."""

    first: int  # steps
    measurement: int
    last: int
    qudits: list[int]


class Steps:
    """The rows of a tape, without its Paulis, noise and annotations.

    `encoded` is the first step after the encoder: before it, no coupling leads to the first measurement of a check.
    """

    def __init__(self, tape: Array) -> None:
        self._rows = tape[~np.isin(tape[:, 0], _WITHOUT_EFFECT), :4]
        self.products = {product.first: product for product in self._find_products()}
        self.last_coupling = int(np.flatnonzero(np.isin(self._rows[:, 0], COUPLINGS)).max(initial=-1))
        self.encoded = self._find_end_of_encoder()

    def __iter__(self) -> Iterator[Step]:
        is_record = np.isin(self._rows[:, 0], gates.RECORDING)
        records_before: Array = np.cumsum(is_record) - is_record
        for start in range(0, len(self._rows), _CHUNK):
            numbers = np.arange(start, min(start + _CHUNK, len(self._rows)))
            table = np.column_stack([numbers, self._rows[numbers], records_before[numbers]])
            yield from map(Step._make, table.tolist())

    def _find_products(self) -> Iterator[Product]:
        steps = np.flatnonzero(np.isin(self._rows[:, 0], (*COUPLINGS, *MEASUREMENTS, gates.RESET)))
        rows = self._rows[steps]
        couples = np.isin(rows[:, 0], COUPLINGS)
        pairs = np.sort(rows[:, 1:3], axis=1)
        qudits = rows[1:-1, 1:2]
        coupled_before = couples[:-2] & (pairs[:-2] == qudits).any(axis=1)
        coupled_after = couples[2:] & (pairs[2:] == qudits).any(axis=1)
        enclosed = np.isin(rows[1:-1, 0], MEASUREMENTS) & coupled_before & coupled_after
        if not enclosed.any():
            return
        pair_numbers = np.where(couples, pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1], -1).tolist()
        untaken = 0  # the first row that belongs to no earlier product
        for middle in (np.flatnonzero(enclosed) + 1).tolist():
            depth = _undone_couplings(pair_numbers, middle, middle - untaken)
            if depth:
                first, measurement, last = steps[[middle - depth, middle, middle + depth]].tolist()
                yield Product(first, measurement, last, sorted(set(pairs[middle - depth : middle].ravel().tolist())))
                untaken = middle + depth + 1

    def _find_end_of_encoder(self) -> int:
        """The first coupling of any ancilla that has had its last one by the time of the first measurement.

        Those are the qudits of the first layer of measurements and, if these are flags, the ancillas that wait.
        """
        products = {product.measurement: product.first for product in self.products.values()}
        first_couplings: dict[int, int] = {}  # by qudit
        beginnings: list[int] = []  # of the ancillas
        is_first_layer = True
        for step, primitive, a, b, _, _ in self:
            if primitive in COUPLINGS and not beginnings:
                first_couplings.setdefault(a, step)
                first_couplings.setdefault(b, step)
            elif primitive in COUPLINGS:
                is_first_layer = False
                first_couplings.pop(a, None)
                first_couplings.pop(b, None)
                if not first_couplings:
                    break
            elif primitive == gates.SWAP:
                moved = {new: first_couplings.pop(old) for old, new in ((a, b), (b, a)) if old in first_couplings}
                first_couplings.update(moved)
            elif primitive == gates.RESET:
                first_couplings.pop(a, None)
            elif primitive in MEASUREMENTS and a in first_couplings:
                beginning = products.get(step, first_couplings.pop(a))
                if is_first_layer or step < self.last_coupling:
                    beginnings.append(beginning)
        return min(beginnings, default=0)


def _undone_couplings(pairs: list[int], middle: int, most: int) -> int:
    """The greatest n for which the n couplings after `middle` join the same pairs as the n before. -1 is no pair."""
    balance: Counter[int] = Counter()
    unmatched = 0
    depth = 0
    for reach in range(1, min(most + 1, len(pairs) - middle)):
        before = pairs[middle - reach]
        after = pairs[middle + reach]
        if before < 0 or after < 0:
            break
        for pair, change in ((before, 1), (after, -1)):
            unmatched += abs(balance[pair] + change) - abs(balance[pair])
            balance[pair] += change
        if not unmatched:
            depth = reach
    return depth
