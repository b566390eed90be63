"""Sparse vectors over Z_q, and an echelon form that takes them one at a time.

At a composite q the form is Howell's, as in `algebra.linear`: each leading entry divides q, and the multiple of a row
in which that entry vanishes is spanned by the other rows. So a vector is in the span if and only if it reduces to 0.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

Vector = dict[int, int]  # the nonzero entries, in 1..q-1, by position


def add_multiple(target: Vector, source: Vector, k: int, q: int) -> None:
    """target += k * source."""
    for position, value in source.items():
        total = (target.get(position, 0) + k * value) % q
        if total:
            target[position] = total
        else:
            target.pop(position, None)


def scaled(vector: Vector, k: int, q: int) -> Vector:
    return {position: k * value % q for position, value in vector.items() if k * value % q}


def normalizer(value: int, q: int) -> int:
    """A unit u for which u * value = gcd(value, q) mod q."""
    divisor = math.gcd(value, q)
    unit = pow(value // divisor, -1, q // divisor)
    while math.gcd(unit, q) != 1:
        unit += q // divisor
    return unit


def cancelling_factor(value: int, other: int, q: int) -> int:
    """A k for which value + k * other = 0 mod q, if `other` is not 0 and there is such a k."""
    return -(value // math.gcd(other, q)) * normalizer(other, q) % q


def normal_form(vector: Vector, q: int) -> tuple[tuple[int, int], ...]:
    """The entries from the last position to the first, scaled by a unit so that the first of them divides q."""
    entries = sorted(vector.items(), reverse=True)
    if not entries or entries[0][1] == 1:
        return tuple(entries)
    unit = normalizer(entries[0][1], q)
    return tuple([(position, value * unit % q) for position, value in entries])


class Row(NamedTuple):
    """A vector, with the combination of the given vectors that makes it."""

    entries: Vector
    recipe: Vector

    def add(self, other: "Row", k: int, q: int) -> None:
        add_multiple(self.entries, other.entries, k, q)
        add_multiple(self.recipe, other.recipe, k, q)

    def times(self, k: int, q: int) -> "Row":
        return Row(scaled(self.entries, k, q), scaled(self.recipe, k, q))


class Echelon:
    """The span of the vectors inserted so far. A row's leading entry is the one at its greatest position."""

    def __init__(self, q: int) -> None:
        self.q = q
        self._rows: dict[int, Row] = {}  # by the position of the leading entry

    @property
    def free_rank(self) -> int:
        """How many rows lead with 1."""
        return sum(row.entries[lead] == 1 for lead, row in self._rows.items())

    def insert(self, vector: Vector, name: int) -> list[Vector]:
        """Add a vector, which recipes will call `name`. Returns recipes for 0 that generate all the new ones."""
        return self._absorb(Row(dict(vector), {name: 1}))

    def extend(self, vector: Vector) -> bool:
        """Add a vector that recipes will ignore. Returns whether the span grew."""
        row = Row(dict(vector), {})
        if self._reduce(row) is None:
            return False
        self._absorb(row)
        return True

    def recipe_for(self, vector: Vector) -> Vector | None:
        """A combination of the inserted vectors that equals this one, if there is any."""
        row = Row(scaled(vector, -1, self.q), {})
        return row.recipe if self._reduce(row) is None else None

    def reduced_rows(self) -> Iterator[Row]:
        """The rows, once each has been cleared as far as it can be at the leading positions of the others."""
        for lead in sorted(self._rows):
            row = self._rows[lead]
            for position in sorted(row.entries.keys() & self._rows.keys(), reverse=True)[1:]:
                pivot = self._rows[position]
                row.add(pivot, -(row.entries.get(position, 0) // pivot.entries[position]), self.q)
            yield row

    def _reduce(self, row: Row) -> int | None:
        """Subtract rows until the leading entry cannot be cleared. Returns its position, or None if nothing is left."""
        waiting = [-position for position in row.entries]
        heapq.heapify(waiting)
        while waiting:
            lead = -heapq.heappop(waiting)
            if lead not in row.entries:
                continue
            pivot = self._rows.get(lead)
            if pivot is None or row.entries[lead] % pivot.entries[lead]:
                return lead
            for position in pivot.entries:
                if position not in row.entries:
                    heapq.heappush(waiting, -position)
            row.add(pivot, -(row.entries[lead] // pivot.entries[lead]), self.q)
        return None

    def _absorb(self, new_row: Row) -> list[Vector]:
        q = self.q
        relations = []
        waiting = [new_row]
        while waiting:
            row = waiting.pop()
            lead = self._reduce(row)
            if lead is None:
                if row.recipe:
                    relations.append(row.recipe)
                continue
            if lead in self._rows:  # Euclid's steps leave the gcd of the two leading entries in one row
                other = self._rows[lead]
                while lead in other.entries:
                    row.add(other, -(row.entries.get(lead, 0) // other.entries[lead]), q)
                    row, other = other, row
                waiting.append(other)
            if row.entries[lead] != 1:
                row = row.times(normalizer(row.entries[lead], q), q)
            self._rows[lead] = row
            if row.entries[lead] != 1:
                waiting.append(row.times(q // row.entries[lead], q))
        return relations
