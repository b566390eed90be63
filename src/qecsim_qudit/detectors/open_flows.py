"""The flows that are still open: a sparse stabilizer tableau, whose rows need not be independent.

Wire i has the slots 2i and 2i + 1, for its X and Z exponents. A gate touches only the flows that are nonzero
in its slots.
"""

import math
from collections import Counter

from qecsim_qudit.detectors.flow import Flow
from qecsim_qudit.detectors.regions import Region, changed_places, likeliest_factor


class OpenFlows:
    def __init__(self, slots: int, q: int) -> None:
        self.q = q
        self.flows: dict[Flow, None] = {}  # dictionaries serve as sets here, since they keep their order
        self.columns: list[dict[Flow, None]] = [{} for _ in range(slots)]  # the flows that are nonzero in each slot
        self.closed: list[Flow] = []  # those that have closed, for the owner to take
        self._merged: dict[Flow, None] = {}  # with a pivot, since they were last thinned

    def open(self, flow: Flow) -> None:
        self.flows[flow] = None
        for slot in flow.pauli:
            self.columns[slot][flow] = None

    def remove(self, flow: Flow) -> None:
        del self.flows[flow]
        for slot in flow.pauli:
            del self.columns[slot][flow]

    def sharing_qudits(self, flows: list[Flow]) -> dict[Flow, None]:
        """The flows that act on any qudit of these."""
        slots = {slot ^ side: None for flow in flows for slot in flow.pauli for side in (0, 1)}
        return {other: None for slot in slots for other in self.columns[slot]}

    def add_slot(self, target: int, source: int, k: int) -> None:
        """In every flow, slot `target` += k * slot `source`."""
        q = self.q
        column = self.columns[target]
        for flow in self.columns[source]:
            pauli = flow.pauli
            total = (pauli.get(target, 0) + k * pauli[source]) % q
            if total:
                pauli[target] = total
                column[flow] = None
            elif target in pauli:
                del pauli[target]
                del column[flow]

    def scale_slot(self, slot: int, unit: int) -> None:
        if unit % self.q != 1:
            for flow in self.columns[slot]:
                flow.pauli[slot] = flow.pauli[slot] * unit % self.q

    def add_flow(self, target: Flow, source: Flow, k: int) -> None:
        """target += k * source, which may close the target."""
        pauli = target.pauli
        for slot, value in source.pauli.items():
            total = (pauli.get(slot, 0) + k * value) % self.q
            if total:
                pauli[slot] = total
                self.columns[slot][target] = None
            elif slot in pauli:
                del pauli[slot]
                del self.columns[slot][target]
        target.add_history(source, k, self.q)
        if not pauli:
            del self.flows[target]
            self.closed.append(target)

    def eliminate(self, slot: int, modulus: int = 0) -> int:
        """Keep only the combinations that are 0 in a slot, mod q or a divisor of it. Returns the gcd of that and the
        values that were there.

        The pivot is the youngest flow, so that adding it makes no other reach further back. With a composite q the
        remainders may not vanish at once, and a smaller one is then the pivot, as in Euclid's algorithm.
        """
        q = modulus or self.q

        def offending() -> list[Flow]:
            return [flow for flow in self.columns[slot] if flow.pauli[slot] % q]

        column = offending()
        if not column:
            return q

        def unfitness(flow: Flow) -> tuple[int, bool, float, int]:
            return math.gcd(flow.pauli[slot], q), flow.spare_until is not None, -flow.start, len(flow.pauli)

        while len(column) > 1:
            pivot = min(column, key=unfitness)
            pivot.spare_until = None
            divisor = math.gcd(pivot.pauli[slot], q)
            inverse = pow(pivot.pauli[slot] // divisor, -1, q // divisor)
            for flow in column:
                if flow is not pivot:
                    self.add_flow(flow, pivot, -(flow.pauli[slot] // divisor) * inverse)
                    self._merged[flow] = None
            column = offending()
        (pivot,) = column
        divisor = math.gcd(pivot.pauli[slot], q)
        self.remove(pivot)
        if q // divisor < self.q:
            multiple = Flow()
            self.open(multiple)
            self.add_flow(multiple, pivot, q // divisor)
        return divisor

    def thin(self) -> bool:
        """Take younger flows out of those that were merged, if that leaves them on fewer qudits. Says if it ever did.

        A stabilizer that outlives gauge measurements picks up an arbitrary product of them, and would spread.
        """
        merged = [flow for flow in self._merged if flow in self.flows and flow.is_measured]
        self._merged = {}
        has_shrunk = False
        for flow in sorted(merged, key=lambda flow: -flow.start):
            while self._thin_once(flow):
                has_shrunk = True
        return has_shrunk

    def _thin_once(self, flow: Flow) -> bool:
        overlaps = Counter([other for slot in flow.pauli for other in self.columns[slot]])
        stabilizer = self._by_wire(flow)
        has_shrunk = False
        for other, overlap in overlaps.most_common():
            is_younger = other is not flow and other.start >= flow.start
            if is_younger and other.spare_until is None and 2 * overlap > len(other.pauli) and flow.pauli:
                other_stabilizer = self._by_wire(other)
                k = likeliest_factor(stabilizer, other_stabilizer, self.q)
                gained, lost = changed_places(stabilizer, other_stabilizer, k, self.q)
                if len(gained) < len(lost):
                    self.add_flow(flow, other, k)
                    stabilizer = self._by_wire(flow)
                    has_shrunk = True
        return has_shrunk

    def _by_wire(self, flow: Flow) -> Region:
        pauli = flow.pauli
        return {slot // 2: pauli.get(slot & ~1, 0) * self.q + pauli.get(slot | 1, 0) for slot in pauli}
