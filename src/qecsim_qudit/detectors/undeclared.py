"""Telling a logical operator from a check, among the fixed sums.

Size does not tell: a repetition code's logical operator has weight 1, and a redundant check may cover the whole code.
What does is that a check is measured again, while a logical operator is carried from end to end past the checks that
protect it. Two flows are *linked* if they share a measurement. A flow's *guards* are checks that see, at some place,
every fault that shifts it there.
"""

from collections.abc import Callable, Container

from qecsim_qudit.detectors.flow import Flow
from qecsim_qudit.detectors.reduction import Detectors
from qecsim_qudit.detectors.regions import pauli_canceller
from qecsim_qudit.detectors.tracking import is_measurement

_NEARLY_ALL = 0.75  # of the circuit's time
_CLEARLY_SHORTER = 0.65  # of a flow's time
_Guards = dict[Flow, list[int]]  # each with the times at which it guards, in order


def find_logical(detectors: Detectors) -> set[Flow]:
    """The flows that look like logical operators."""
    history = _History(detectors)
    return {flow for flow in detectors.flows if history.looks_logical(flow)}


class _History:
    def __init__(self, detectors: Detectors) -> None:
        self.detectors = detectors
        self.times = detectors.times
        self.duration = max(self.times, default=0)
        lifetimes = {flow: detectors.lifetime(flow) for flow in detectors.flows}
        self.starts = {flow: lifetime[0] for flow, lifetime in lifetimes.items()}
        self.ends = {flow: lifetime[-1] for flow, lifetime in lifetimes.items()}

    def looks_logical(self, flow: Flow) -> bool:
        """Whether a flow outlives a repeated check that guards it, and is no link in a chain of comparisons itself."""
        linked = self.linked(flow)
        later = [other for other in linked if self.ends[other] > self.ends[flow]]
        earlier = [other for other in linked if self.precedes(other, flow)]
        if self.sharing_all(flow, later, max):
            return False
        if not all(self.may_prepare_logical(other) for other in self.sharing_all(flow, earlier, min)):
            return False
        guards = self.guards(flow)
        has_own_ancilla = len(linked) == len(earlier)
        if has_own_ancilla and self.ends_with_a_guard(flow, guards):
            return False
        if self.length(flow) >= _NEARLY_ALL * self.duration and not earlier and not later:
            return self.generations(flow, guards) >= 2
        longest = _CLEARLY_SHORTER * self.length(flow)
        short_guards = {guard: times for guard, times in guards.items() if self.length(guard) <= longest}
        return self.generations(flow, short_guards) >= 3

    def length(self, flow: Flow) -> int:
        return self.ends[flow] - self.starts[flow]

    def sharing_all(self, flow: Flow, others: list[Flow], pick: Callable[[list[int]], int]) -> list[Flow]:
        """Those that share all of a flow's first measurements (`min`) or last (`max`), and so measure the same thing.

        A logical operator that lattice surgery measures is a product of checks, each of which goes on alone.
        """
        if not others:
            return []
        measurements = [place for place in flow.region if is_measurement(self.times[place])]
        time = pick([self.times[place] for place in measurements])
        places = {place for place in measurements if self.times[place] == time}
        # A measurement with a detector on each side belongs to another check, which the flow has merely taken in.
        places = {place for place in places if len(self.detectors.passing[place]) == 2} or places
        return [other for other in others if places <= other.region.keys()]

    def may_prepare_logical(self, flow: Flow) -> bool:
        """A logical operator may be measured before the checks begin, and be fixed alone there."""
        if len(flow.records) > 1:
            return False
        guards = self.guards(flow)
        return not self.ends_with_a_guard(flow, guards) and self.generations(flow, guards) < 2

    def ends_with_a_guard(self, flow: Flow, guards: _Guards) -> bool:
        """What is measured in one layer with the checks is one of them."""
        return any(self.ends[guard] == self.ends[flow] for guard in guards)

    def precedes(self, other: Flow, flow: Flow) -> bool:
        """Whether a linked flow begins earlier, or with the same ancilla."""
        if self.starts[other] != self.starts[flow] or self.ends[other] == self.ends[flow]:
            return self.starts[other] < self.starts[flow]
        return all(place in other.region for place in flow.region if self.times[place] == self.starts[flow])

    def linked(self, flow: Flow, ignoring: Container[int] = ()) -> dict[Flow, None]:
        """The flows that share a measurement with this one, at any places but those to ignore."""
        shared = [place for place in flow.region if is_measurement(self.times[place]) and place not in ignoring]
        return {other: None for place in shared for other in self.detectors.passing[place] if other is not flow}

    def guards(self, flow: Flow) -> _Guards:
        """In the order in which they begin to guard. A check has a measurement, and another qudit, besides."""
        guards: _Guards = {}
        for place in sorted(flow.region, key=self.times.__getitem__):
            for guard in self.guards_at(flow, place):
                guards.setdefault(guard, []).append(self.times[place])
        return {guard: times for guard, times in guards.items() if len(guard.region) - len(times) >= 2}

    def guards_at(self, flow: Flow, place: int) -> list[Flow]:
        """The flows with the same Pauli there. Failing those, flows with two different Paulis see every fault."""
        q = self.detectors.q
        others = [other for other in self.detectors.passing[place] if other is not flow]

        def are_alike(first: Flow, second: Flow) -> bool:
            return pauli_canceller(first.region[place], second.region[place], q) is not None

        alike = [other for other in others if are_alike(flow, other)]
        if alike or all(are_alike(other, others[0]) for other in others):
            return alike
        return others

    def generations(self, flow: Flow, guards: _Guards) -> int:
        """The longest chain of guards in which each takes over from the one before, through a measurement of theirs."""
        chain_lengths: dict[Flow, int] = {}
        for guard, times in guards.items():
            predecessors = [other for other in self.linked(guard, ignoring=flow.region) if other in chain_lengths]
            lengths = [chain_lengths[other] for other in predecessors if guards[other][-1] < times[0]]
            chain_lengths[guard] = 1 + max(lengths, default=0)
        return max(chain_lengths.values(), default=0)
