"""A flow: a stabilizer of the state, with the records that give its value and the places that it has passed.

The stabilizer X^x Z^z has the eigenvalue w^e, and e plus a sum of records is the same in every noiseless shot. A flow
whose stabilizer is the identity is *closed*: its sum of records is fixed, and its places are its detecting region.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from qecsim_qudit.detectors.regions import Region, pauli_sum
from qecsim_qudit.detectors.sparse import Vector, add_multiple


@dataclass(eq=False, slots=True)
class Flow:
    pauli: Vector = field(default_factory=dict)  # the stabilizer's exponents, by slot
    records: Vector = field(default_factory=dict)
    region: Region = field(default_factory=dict)
    snapshots: Vector = field(default_factory=dict)  # what `pauli` was wherever an observable includes a Pauli
    start: float = math.inf  # the time of its first place
    latest: int = -1  # the last measurement that it took in
    is_redundant: bool = False  # a spare that takes many other flows to make, as the last check of a torus does
    spare_until: int | None = None  # if other flows span it: how many measurements there will be when it is let go

    @property
    def is_measured(self) -> bool:
        """Otherwise its value comes from preparations alone."""
        return self.latest >= 0

    def add_history(self, other: "Flow", k: int, q: int) -> None:
        """Add k times all of another flow but its stabilizer."""
        add_multiple(self.records, other.records, k, q)
        add_multiple(self.snapshots, other.snapshots, k, q)
        region = self.region
        for place, pauli in other.region.items():
            total = pauli_sum(region.get(place, 0), pauli, k, q)
            if total:
                region[place] = total
            else:
                region.pop(place, None)
        self.start = min(self.start, other.start)
        self.latest = max(self.latest, other.latest)


def closed_sum(flows: Sequence[Flow], recipe: Vector, q: int) -> Flow:
    """The sum of recipe[i] * flows[i], whose stabilizers must cancel."""
    total = Flow()
    for index, k in recipe.items():
        total.add_history(flows[index], k, q)
    return total
