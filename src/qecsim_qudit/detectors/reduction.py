"""Making detectors local: add a multiple of one to another for as long as that improves it.

A change is an improvement if the region grows neither in size nor in lifetime, and the sum over places of n^2 falls,
where n regions pass the place. That sum favours faults that light few detectors each. Size alone would mislead: a
repetition code's check is about as small alone in its second round as when compared with its first, and its logical
operator is smaller than both. Nor may a change take a flow to an end of the circuit: see `ends`.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterable

from qecsim_qudit.detectors.ends import Ends, cut_at_end
from qecsim_qudit.detectors.flow import Flow
from qecsim_qudit.detectors.regions import changed_places, likeliest_factor
from qecsim_qudit.detectors.sparse import cancelling_factor
from qecsim_qudit.detectors.tracking import is_measurement

_MAX_SWEEPS = 40  # keeps the time linear where changes creep along a long region
_FAR_SHORTER = 2


class Detectors:
    """Closed flows, with an index of the regions that pass each place."""

    def __init__(self, flows: Iterable[Flow], times: list[int], ends: Ends, q: int) -> None:
        self.q = q
        self.ends = ends
        self.times = times  # of each place
        self.flows: dict[Flow, None] = {}  # a set that keeps its order
        self.passing: list[list[Flow]] = [[] for _ in times]
        self.could_slide: dict[Flow, None] = {}  # the flows for which `_only_slides` held back a change
        for flow in flows:
            self.add(flow)

    def add(self, flow: Flow) -> None:
        self.flows[flow] = None
        for place in flow.region:
            self.passing[place].append(flow)

    def remove(self, flow: Flow) -> None:
        del self.flows[flow]
        for place in flow.region:
            self.passing[place].remove(flow)

    def lifetime(self, flow: Flow) -> range:
        """The times from its first place to its last."""
        times = [self.times[place] for place in flow.region]
        return range(min(times), max(times) + 1)

    def neighbours(self, flow: Flow) -> dict[Flow, None]:
        """The other flows that share a place with this one, which need not be in the set."""
        return {other: None for place in flow.region for other in self.passing[place] if other is not flow}

    def spans(self, flow: Flow) -> bool:
        """Whether it runs from the preparation of the data to their readout."""
        return self.ends.are_joined_by(flow.region)

    def cut_spanning(self) -> None:
        """Leave as few flows that span the circuit as any basis has."""
        affected: dict[Flow, None] = {}
        for end in (self.ends.preparations, self.ends.readouts):
            for flow, replacement in cut_at_end(self._passing_any(end), self.ends, end, self.q).items():
                affected |= self.neighbours(flow)
                self.remove(flow)
                if replacement.region:
                    self.add(replacement)
                    affected |= {replacement: None} | self.neighbours(replacement)
        self.reduce(affected)

    def separate_first_checks(self) -> None:
        """Compare each check's first measurement with the preparation alone, and not with other checks too.

        Where checks are measured one after another, the product of two can have the smaller region.
        """
        first_checks = [flow for flow in self._passing_any(self.ends.preparations) if not self.spans(flow)]
        alone: dict[int, Flow] = {}  # by record: the flow that has no other
        for flow in sorted(first_checks, key=lambda flow: max(flow.records, default=0)):
            parts = {record: alone[record] for record in sorted(flow.records.keys() & alone.keys())}
            if len(parts) < len(flow.records) and self._is_product_of_first_checks(flow, list(parts.values())):
                for record, part in parts.items():
                    k = cancelling_factor(flow.records[record], part.records[record], self.q)
                    self._add_multiple(flow, part, k)
            if len(flow.records) == 1:
                ((record, coefficient),) = flow.records.items()
                if math.gcd(coefficient, self.q) == 1:
                    alone[record] = flow

    def _is_product_of_first_checks(self, flow: Flow, parts: list[Flow]) -> bool:
        """Whether it has preparations of each part, and others too. A second round shares at most their ancillas."""
        preparations = flow.region.keys() & self.ends.preparations
        shares_with_each = all(not preparations.isdisjoint(part.region) for part in parts)
        return shares_with_each and bool(preparations.difference(*(part.region for part in parts)))

    def _passing_any(self, places: set[int]) -> list[Flow]:
        return list({flow: None for place in sorted(places) for flow in self.passing[place]})

    def reduce(self, flows: Iterable[Flow], may_slide: bool = False) -> None:
        """Improve these flows, and then those that the changes affect, until none improves."""
        waiting = dict.fromkeys(flows)
        for _ in range(_MAX_SWEEPS):
            affected: dict[Flow, None] = {}
            for flow in sorted(waiting, key=lambda flow: len(flow.region)):
                if flow in self.flows:
                    affected |= self._improve(flow, may_slide)
            waiting = affected

    def reduce_by(self, observable: Flow) -> None:
        """Take an observable out of each flow that is smaller without it."""
        for flow in self.neighbours(observable):
            if flow in self.flows and 2 * len(flow.region) > len(observable.region):
                k = likeliest_factor(flow.region, observable.region, self.q)
                gained, lost = changed_places(flow.region, observable.region, k, self.q)
                if len(gained) < len(lost) and not self.ends.are_newly_reached(flow.region, gained):
                    self._add_multiple(flow, observable, k)
                    self.reduce([flow, *self.neighbours(flow)])

    def _overlaps(self, flow: Flow) -> Counter[Flow]:
        """How many places each neighbour shares with the flow."""
        overlaps = Counter(itertools.chain.from_iterable([self.passing[place] for place in flow.region]))
        del overlaps[flow]
        return overlaps

    def _improve(self, flow: Flow, may_slide: bool) -> dict[Flow, None]:
        """Add to a flow each neighbour that improves it. Returns the flows that may now be improved in turn."""
        # The most that a neighbour can take off the size is what they share, less the rest of it.
        savings = {other: 2 * overlap - len(other.region) for other, overlap in self._overlaps(flow).items()}
        promising = [other for other, saving in savings.items() if saving >= 0]
        if not promising:
            return {}
        lifetime = self.lifetime(flow)
        affected: dict[Flow, None] = {}
        for other in sorted(promising, key=savings.__getitem__, reverse=True):
            k = likeliest_factor(flow.region, other.region, self.q)
            gained, lost = changed_places(flow.region, other.region, k, self.q)
            if not self._is_improvement(gained, lost, lifetime) or self.ends.are_newly_reached(flow.region, gained):
                continue
            if not may_slide and self._only_slides(other, gained, lifetime):
                self.could_slide[flow] = None
            else:
                self._add_multiple(flow, other, k)
                affected[flow] = None
                affected |= self.neighbours(other)
        if affected:
            affected |= {
                other: None for other, overlap in self._overlaps(flow).items() if 2 * overlap >= len(flow.region)
            }
        return affected

    def _is_improvement(self, gained: list[int], lost: list[int], lifetime: range) -> bool:
        if len(gained) > len(lost) or any(self.times[place] not in lifetime for place in gained):
            return False
        rise = sum([2 * len(self.passing[place]) + 1 for place in gained])
        fall = sum([2 * len(self.passing[place]) - 1 for place in lost])
        return rise < fall

    def _only_slides(self, other: Flow, gained: list[int], lifetime: range) -> bool:
        """Whether a long flow would take on a measurement of a far shorter one.

        It moves across a check for one round. A logical operator would then look like a part of that check's chain, so
        this waits until they are out.
        """
        is_far_shorter = _FAR_SHORTER * len(self.lifetime(other)) < len(lifetime)
        return is_far_shorter and any(is_measurement(self.times[place]) for place in gained)

    def _add_multiple(self, flow: Flow, other: Flow, k: int) -> None:
        gained, lost = changed_places(flow.region, other.region, k, self.q)
        flow.add_history(other, k, self.q)
        for place in gained:
            self.passing[place].append(flow)
        for place in lost:
            self.passing[place].remove(flow)
        if not flow.region:  # at a composite q, generators need not be independent
            self.remove(flow)
