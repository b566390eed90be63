"""Taking the observables out of the fixed sums, so that no combination of detectors gives one away.

Each observable is a combination of the fixed sums, and any one term of it could go. The one that goes is a logical
operator, or else the largest: the others are the checks by which two representatives of the observable differ.
"""

import math
from collections.abc import Callable, Sequence

from qecsim_qudit.algebra.modular import prime_factors
from qecsim_qudit.detectors.flow import Flow, closed_sum
from qecsim_qudit.detectors.reduction import Detectors
from qecsim_qudit.detectors.sparse import Echelon, Vector, add_multiple, cancelling_factor, scaled


class RandomObservable(Exception):
    """An observable is no combination of the fixed sums."""


def remove_observables(detectors: Detectors, sums: list[Vector], included: list[Vector], logical: set[Flow]) -> None:
    """`sums` are the observables that have records alone, and `included` the Paulis with which the others end.

    Such a Pauli matters if the circuit goes on to measure it: the fixed sum that carries it is then the observable too.
    """
    q = detectors.q
    flows = _by_size(detectors)
    recipes = _recipes(flows, lambda flow: flow.records, sums, q)
    if None in recipes:
        raise RandomObservable
    observables = [closed_sum(flows, recipe, q) for recipe in recipes if recipe]
    recipes += _recipes(flows, lambda flow: flow.snapshots, included, q)
    _exchange(detectors, flows, [recipe for recipe in recipes if recipe], logical)
    if prime_factors(q) != [q]:
        _remove_multiples(detectors, sums, logical)
    for observable in observables:
        detectors.reduce_by(observable)


def _by_size(detectors: Detectors) -> list[Flow]:
    return sorted(detectors.flows, key=lambda flow: (len(flow.region), len(flow.records)))


def _span(flows: list[Flow], part: Callable[[Flow], Vector], q: int) -> Echelon:
    span = Echelon(q)
    for index, flow in enumerate(flows):
        if part(flow):
            span.insert(part(flow), index)
    return span


def _recipes(flows: list[Flow], part: Callable[[Flow], Vector], targets: list[Vector], q: int) -> list[Vector | None]:
    """For each target, the combination of flows that has it as its `part`, or None."""
    if not targets:
        return []
    span = _span(flows, part, q)
    return [span.recipe_for(target) for target in targets]


def _exchange(detectors: Detectors, flows: list[Flow], recipes: Sequence[Vector], logical: set[Flow]) -> None:
    """Remove a flow for each independent recipe. `flows` are in the order of size.

    Z_q is a product of rings, one for each prime power in q. Each is treated alone, so an observable that has only a
    part in one of them leaves the flow's other parts.
    """
    q = detectors.q
    factors: dict[int, int] = {}  # by flow: the product of the prime powers in which it goes
    for prime in prime_factors(q):
        power = math.gcd(q, prime ** q.bit_length())
        for index in _pivots(flows, recipes, logical, power):
            factors[index] = factors.get(index, 1) * power
    for index, factor in factors.items():
        detectors.remove(flows[index])
        remainder = closed_sum(flows, {index: factor}, q)
        if remainder.records:
            detectors.add(remainder)
            if flows[index] in logical:
                logical.add(remainder)


def _pivots(flows: list[Flow], recipes: Sequence[Vector], logical: set[Flow], power: int) -> list[int]:
    """Gaussian elimination of the recipes modulo a prime power, on the flows that are best removed."""
    rows = [scaled(recipe, 1, power) for recipe in recipes]
    pivots = []
    while any(rows):
        choices = (
            (flows[index] in logical, -math.gcd(value, power), index, number)
            for number, row in enumerate(rows)
            for index, value in row.items()
        )
        *_, index, number = max(choices)
        pivot_row = rows.pop(number)
        for row in rows:
            if index in row:
                add_multiple(row, pivot_row, cancelling_factor(row[index], pivot_row[index], power), power)
        pivots.append(index)
    return pivots


def _remove_multiples(detectors: Detectors, sums: list[Vector], logical: set[Flow]) -> None:
    """At a composite q, what is left may still span a multiple of an observable. Remove flows until it does not."""
    q = detectors.q
    while sums:
        flows = _by_size(detectors)
        span = _span(flows, lambda flow: flow.records, q)
        relations = [relation for number, records in enumerate(sums) for relation in span.insert(records, ~number)]
        recipes = ({index: k for index, k in relation.items() if index >= 0} for relation in relations)
        giveaway = next((recipe for recipe in recipes if closed_sum(flows, recipe, q).records), None)
        if giveaway is None:
            return
        terms = {index: k for index, k in giveaway.items() if scaled(flows[index].records, k, q)}
        _exchange(detectors, flows, [terms], logical)
