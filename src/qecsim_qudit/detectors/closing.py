"""Closing flows: a combination of open flows whose stabilizers cancel is a fixed sum of records.

This is done every so often. The sums of earlier records are known by then, so a sum is new only through the records
made since. Several ways of closing propose sums, and the smallest of them that generate all the new ones are kept.
"""

import itertools
import math
from dataclasses import dataclass

from qecsim_qudit.detectors.flow import Flow, closed_sum
from qecsim_qudit.detectors.open_flows import OpenFlows
from qecsim_qudit.detectors.sparse import Echelon, Vector, normal_form, normalizer

_FEW_TERMS = 3  # a flow that is the sum of two younger ones is known better through them
_MANY_TERMS = 8
_MAX_NEARBY = 100  # flows


@dataclass
class Window:
    """What has happened since flows were last closed."""

    first_record: int
    start: int  # the time
    times: list[int]  # of every place
    measurements: int = 0
    random: int = 0  # the measurements whose outcome is uniform whatever came before: no fixed sum ends with one


def close_flows(state: OpenFlows, window: Window, measurements: int) -> list[Flow]:
    """Closed flows that generate every fixed sum so far, given those of earlier windows. It prunes the open flows."""
    q = state.q
    flows = list(state.flows)
    comparisons = _close_twins(state)
    if state.thin():
        comparisons += _close_twins(state)
    proposals = [flow for flow in state.closed if flow.spare_until is None or flow.is_redundant]
    proposals += _with_few_records([flow for flow in proposals if flow.start >= window.start], q)
    state.closed = []
    chosen, rank = _choose(comparisons, proposals, window, q)
    if rank < window.measurements - window.random:
        proposals += _close_dependent(state, flows, window, measurements)
        chosen, _ = _choose(comparisons, proposals, window, q)
    for flow in list(state.flows):
        if flow.spare_until is not None and flow.spare_until < measurements:
            state.remove(flow)
    return chosen


def _with_few_records(flows: list[Flow], q: int) -> list[Flow]:
    """Other generators of the same sums, among them each record that is fixed alone.

    Flows that run from their preparation to their readout, with no round between, close in an arbitrary basis.
    """
    echelon = Echelon(q)
    for index, flow in enumerate(flows):
        echelon.insert(flow.records, index)
    return [closed_sum(flows, row.recipe, q) for row in echelon.reduced_rows() if len(row.recipe) > 1]


def _age(flow: Flow) -> tuple[bool, float, int]:
    """Sorts flows from the oldest to the youngest. One that was prepared and never measured counts as old."""
    return flow.is_measured, flow.start, flow.latest


def _close_twins(state: OpenFlows) -> list[Flow]:
    """Compare each flow with the one before it that has the same stabilizer, and let the older go.

    That is a check measured again, and in most rounds of most circuits there is nothing else.
    """
    q = state.q
    groups: dict[tuple[tuple[int, int], ...], list[Flow]] = {}
    for flow in state.flows:
        groups.setdefault(normal_form(flow.pauli, q), []).append(flow)
    comparisons = []
    for stabilizer, twins in groups.items():
        slot = stabilizer[0][0]
        twins.sort(key=_age)
        for older, younger in itertools.pairwise(twins):
            recipe = {0: normalizer(younger.pauli[slot], q), 1: -normalizer(older.pauli[slot], q)}
            comparisons.append(closed_sum((younger, older), recipe, q))
            if older.spare_until is None:
                younger.spare_until = None
            state.remove(older)
    return comparisons


def _close_dependent(state: OpenFlows, with_twins: list[Flow], window: Window, measurements: int) -> list[Flow]:
    """Write old flows as sums of younger ones, and new flows as sums of older ones. The first finds every relation.

    An old flow that younger ones span is not needed. But if it is a redundant check, as on a torus, its next
    measurement is best compared with it, and not with all the other checks. So it stays for a while as a spare. So
    does a preparation, which may fix checks that are yet to be measured.
    """
    q = state.q
    flows = sorted((flow for flow in state.flows if flow.spare_until is None), key=_age, reverse=True)
    recipes: list[Vector] = []
    youngest_first = Echelon(q)
    for index, flow in enumerate(flows):
        relations = youngest_first.insert(flow.pauli, index)
        recipes += relations
        spanning = next((relation for relation in relations if math.gcd(relation.get(index, 0), q) == 1), None)
        if spanning and flow.is_measured and len(spanning) <= _FEW_TERMS:
            state.remove(flow)
        elif spanning:
            flow.spare_until = measurements + (2 if flow.is_measured else 1) * len(flows)
            flow.is_redundant = flow.is_measured and len(spanning) > _MANY_TERMS
    closed = [closed_sum(flows, recipe, q) for recipe in recipes]
    if closed:
        closed += _close_new(with_twins, window, q)
    for flow in state.flows:
        if flow.is_redundant and flow.spare_until is not None:
            closed += _close_nearby(state, flow)
    return closed


def _close_nearby(state: OpenFlows, spare: Flow) -> list[Flow]:
    """Write a flow as a sum of those around it, spares included, if the nearest few span it."""
    flows = [spare]
    echelon = Echelon(state.q)
    ring = [spare]
    while ring:
        touching = [flow for flow in state.sharing_qudits(ring) if flow not in flows]
        ring = sorted(touching, key=_age, reverse=True)[: _MAX_NEARBY - len(flows)]
        for flow in ring:
            echelon.insert(flow.pauli, len(flows))
            flows.append(flow)
        recipe = echelon.recipe_for(spare.pauli)
        if recipe is not None:
            return [closed_sum(flows, recipe | {0: -1}, state.q)]
    return []


def _close_new(flows: list[Flow], window: Window, q: int) -> list[Flow]:
    """Write each flow that is new in the window as a sum of preparations if that can be, or else of older flows."""
    flows = sorted(flows, key=_age)
    prepared = [flow for flow in flows if not flow.is_measured]
    old = [flow for flow in reversed(flows) if 0 <= flow.latest < window.first_record]
    new = [flow for flow in flows if flow.latest >= window.first_record]
    flows = prepared + old + new
    echelon = Echelon(q)
    closed = []
    for index, flow in enumerate(flows):
        relations = echelon.insert(flow.pauli, index)
        if flow.latest >= window.first_record:
            closed += [closed_sum(flows, recipe, q) for recipe in relations]
    return closed


def _choose(comparisons: list[Flow], proposals: list[Flow], window: Window, q: int) -> tuple[list[Flow], int]:
    """Flows that generate what all of these do on the window's records, and the free rank of that.

    Comparisons of twins come first, then those that end first, and of these the smallest. At a composite q, a multiple
    of a sum comes after the sum.
    """
    ranked = []
    for tier, flows in enumerate((comparisons, proposals)):
        for flow in flows:
            new_part = {record: value for record, value in flow.records.items() if record >= window.first_record}
            if not new_part:
                continue
            common_factor = math.gcd(q, *new_part.values())
            end = window.times[max(flow.region)]
            ranked.append(((common_factor, tier, end, len(flow.region)), flow, new_part))
    ranked.sort(key=lambda entry: entry[0])
    span = Echelon(q)
    chosen = [flow for _, flow, new_part in ranked if span.extend(new_part)]
    return chosen, span.free_rank
