"""Taking the observables out of the fixed sums, so that no combination of detectors gives one away.

Each observable is a combination of the fixed sums, and any one term of it could go. The one that goes spans the
circuit, or else looks like a logical operator, or else is the largest. The others are the checks by which two
representatives of the observable differ.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from qecsim_qudit.algebra.modular import prime_factors
from qecsim_qudit.detectors.flow import Flow, closed_sum
from qecsim_qudit.detectors.reduction import Detectors
from qecsim_qudit.detectors.sparse import Echelon, Vector, add_multiple, cancelling_factor, scaled


class RandomObservable(Exception):
    """An observable is no combination of the fixed sums."""


@dataclass(frozen=True)
class Removal:
    observables: list[Flow]  # those that have records alone
    lost: list[Flow]  # fixed sums that the detectors and the observables do not generate


def remove_observables(detectors: Detectors, sums: list[Vector], included: list[Vector], logical: set[Flow]) -> Removal:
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
    nonzero_recipes = [recipe for recipe in recipes if recipe]
    _exchange(detectors, flows, nonzero_recipes, logical)
    if prime_factors(q) != [q]:
        _remove_multiples(detectors, sums, logical)
    lost = []
    if math.prod(prime_factors(q)) != q:
        all_observables = [closed_sum(flows, recipe, q) for recipe in nonzero_recipes]
        removed = [flow for flow in flows if flow not in detectors.flows]
        lost = _not_generated(removed, [*detectors.flows, *all_observables], q)
    for observable in observables:
        detectors.reduce_by(observable)
    return Removal(observables=observables, lost=lost)


def is_needlessly_open(observable: Flow, detectors: Detectors) -> bool:
    """Whether one fault shifts it unseen, while a detector is left that spans the circuit.

    No measurement of a check bears on such a detector, so the circuit does not say whether it is a check, or a check
    with the observable added. The other choice would see the fault.
    """
    if all(detectors.passing[place] for place in observable.region):
        return False
    return any(detectors.spans(flow) for flow in detectors.flows)


def _not_generated(flows: list[Flow], generators: list[Flow], q: int) -> list[Flow]:
    """Those of the flows that have to join the generators for all to be generated."""
    if not flows:
        return []
    span = Echelon(q)
    for generator in generators:
        span.extend(generator.records)
    return [flow for flow in flows if span.extend(flow.records)]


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
    preferences = {index: (detectors.spans(flows[index]), flows[index] in logical) for index in set().union(*recipes)}
    factors: dict[int, int] = {}  # by flow: the product of the prime powers in which it goes
    for prime in prime_factors(q):
        power = math.gcd(q, prime ** q.bit_length())
        for index in _pivots(preferences, recipes, power):
            factors[index] = factors.get(index, 1) * power
    for index, factor in factors.items():
        detectors.remove(flows[index])
        remainder = closed_sum(flows, {index: factor}, q)
        if remainder.records:
            detectors.add(remainder)
            if flows[index] in logical:
                logical.add(remainder)


def _pivots(preferences: dict[int, tuple[bool, bool]], recipes: Sequence[Vector], power: int) -> list[int]:
    """Gaussian elimination of the recipes modulo a prime power, on the flows that are best removed."""
    rows = [scaled(recipe, 1, power) for recipe in recipes]
    pivots = []
    while any(rows):
        choices = (
            (preferences[index], -math.gcd(value, power), index, number)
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
