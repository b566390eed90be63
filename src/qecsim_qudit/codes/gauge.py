"""Subsystem codes: the order in which gauge operators are measured, and how their records give the checks.

The checks are the *centre* of the gauge group: the products of gauge operators that commute with all of them. Say that
G_0, G_1, ... are measured in turn. The sum of c_i times record i is the value of the product of the G_i^c_i if each
measurement leaves the product so far undisturbed, that is, if for each j

    sum over i < j of c_i [G_i, G_j] = 0.

The product is in the centre if the sum over i > j vanishes too. Such a c is *readable*. If the gauge operators fall
into two sets that each commute, and one set is measured first, then every check has a readable c.
"""

from dataclasses import dataclass

import numpy as np

from qecsim_qudit.algebra.linear import commutators, multiply, null_space, solve
from qecsim_qudit.codes.light_basis import extending, light_null_space, lightened, outside
from qecsim_qudit.codes.logicals import require_commuting, shown_operator
from qecsim_qudit.codes.signs import phase_of_product
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

GAUGE = "gauge operator"
Factors = dict[int, int]  # the power of each gauge operator in a product


@dataclass(frozen=True)
class Reading:
    """How one round of a subsystem code's gauge operators is read."""

    sequence: tuple[int, ...]  # the gauge operators, in the order that counts wherever two do not commute
    checks: tuple[Factors, ...]
    relations: tuple[Factors, ...]  # further products that are the identity, so that their records' sum is fixed
    first: frozenset[int]  # the gauge operators that commute with all before them
    last: frozenset[int]  # and with all after them


def _two_sets(clashing: Array) -> Array | None:
    """0 or 1 for each operator, so that those in a set commute. Among linked ones, the first listed gets 0."""
    sets = np.full(len(clashing), -1)
    for start in range(len(clashing)):
        if sets[start] >= 0:
            continue
        sets[start] = 0
        queue = [start]
        for operator in queue:
            others = np.flatnonzero(clashing[operator])
            if (sets[others] == sets[operator]).any():
                return None
            queue += others[sets[others] < 0].tolist()
            sets[others] = 1 - sets[operator]
    return sets


def _as_factors(rows: Array) -> tuple[Factors, ...]:
    return tuple({operator: int(row[operator]) for operator in np.flatnonzero(row).tolist()} for row in rows)


class GaugeGroup:
    """Of the rows (x | z | phase). It refuses them if some check cannot be read."""

    def __init__(self, gauge: Array, q: int) -> None:
        self._gauge = gauge
        self._vectors = gauge[:, :-1]
        self._q = q
        empty = np.flatnonzero(~self._vectors.any(axis=1))
        if len(empty):
            raise InputError(f"{GAUGE} {empty[0]} is the identity at dimension {q}. Remove it.")

        gram = commutators(self._vectors, self._vectors, q)
        sets = _two_sets(gram != 0)
        self._sequence = np.arange(len(gram)) if sets is None else np.argsort(sets, kind="stable")
        turns = np.argsort(self._sequence)
        self._with_earlier = gram * (turns < turns[:, None])  # row j has the commutators with those before G_j
        self._with_later = gram - self._with_earlier
        conditions = np.vstack([self._with_earlier, self._with_later])
        conditions = conditions[conditions.any(axis=1)]
        self._identities = light_null_space(np.vstack([conditions, self._vectors.T]), q)
        candidates = np.vstack([self._identities, light_null_space(conditions, q)])
        lightest_first = np.argsort(np.count_nonzero(candidates, axis=1), kind="stable")
        self._readable = extending(candidates[:0], candidates[lightest_first], q)
        self._products = multiply(self._readable, self._vectors, q)
        if sets is None:
            self._require_readable(centre=multiply(null_space(gram, q), self._vectors, q))
        if not self._products.any():
            raise InputError(
                f"no product of the {GAUGE}s commutes with them all at dimension {q}, so the code has no check. "
                "Check their qudits and the signs of their powers."
            )

    def _require_readable(self, centre: Array) -> None:
        unread = centre[outside(self._products, centre, self._q)]
        if len(unread):
            raise InputError(
                f"the check {shown_operator(min(unread, key=np.count_nonzero), self._q)} cannot be read: the {GAUGE}s "
                "are measured as listed, and one between its factors does not commute with the product of those "
                "before it. List them in another order, or some of them twice."
            )

    def _lightest_factors(self) -> dict[bytes, Array]:
        """By the vector of their product, for the products of the light readable rows."""
        factors: dict[bytes, Array] = {}
        for product, powers in zip(self._products, self._readable, strict=True):
            if product.any():
                factors.setdefault(product.tobytes(), powers)
        return factors

    def centre(self) -> Array:
        """Checks (x | z | phase) with few factors each. Each is the product of its factors, phase included."""
        in_sequence = self._gauge[self._sequence]
        rows = []
        for powers in sorted(self._lightest_factors().values(), key=lambda row: np.flatnonzero(row).tolist()):
            phase = phase_of_product(in_sequence, powers[self._sequence], self._q)
            rows.append(np.append(multiply(powers, self._vectors, self._q), phase))
        return np.array(rows)

    def require_centre(self, checks: Array) -> None:
        """The checks must generate it."""
        q = self._q
        require_commuting("check", checks, GAUGE, self._gauge, q)
        strangers = outside(self._products, checks[:, :-1], q)
        if len(strangers):
            raise InputError(
                f"check {strangers[0]} ({shown_operator(checks[strangers[0], :-1], q)}) is no product of {GAUGE}s, "
                "and only those are measured. To measure it directly, list it in 'gauge' too."
            )
        missing = outside(checks[:, :-1], self._products, q)
        if len(missing):
            raise InputError(
                f"{shown_operator(self._products[missing[0]], q)} is a product of {GAUGE}s that commutes with them "
                "all, and no product of the checks. Add it to them, or leave the checks out to compute them."
            )

    def reading(self, checks: Array) -> Reading:
        """For checks that generate the centre."""
        q = self._q
        combinations = solve(self._products.T, checks[:, :-1].T, q)
        assert combinations is not None, "the checks are in the centre"
        sums = multiply(combinations.T, self._readable, q)
        lightest = self._lightest_factors()
        for index, check in enumerate(checks[:, :-1]):
            sums[index] = lightened(lightest.get(check.tobytes(), sums[index]), self._identities, q)
        return Reading(
            sequence=tuple(self._sequence.tolist()),
            checks=_as_factors(sums),
            relations=_as_factors(extending(sums, self._identities, q)),
            first=frozenset(np.flatnonzero(~self._with_earlier.any(axis=1)).tolist()),
            last=frozenset(np.flatnonzero(~self._with_later.any(axis=1)).tolist()),
        )
