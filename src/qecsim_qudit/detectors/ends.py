"""The two ends of a circuit: where its data are prepared, and where they are read.

A sum that keeps away from either end cannot depend on the logical state that is carried between them. Such sums, and
all that they generate, are checks whatever their size and however their measurements fall into layers. So the basis
should have as few flows as it can that *span* the circuit, from end to end. A logical operator is then one of those,
and has been added to no check. This is the minimal-span form of a trellis (Kschischang and Sorokine, IEEE Trans. Inf.
Theory 41, 1924), with three times only: the start, the end and all between.
"""

from collections.abc import Collection
from dataclasses import dataclass

from qecsim_qudit.detectors.flow import Flow, closed_sum
from qecsim_qudit.detectors.sparse import Echelon, Vector, scaled


@dataclass(frozen=True)
class Ends:
    preparations: set[int]  # places
    readouts: set[int]

    def are_joined_by(self, places: Collection[int]) -> bool:
        return not self.preparations.isdisjoint(places) and not self.readouts.isdisjoint(places)

    def are_newly_reached(self, region: Collection[int], gained: Collection[int]) -> bool:
        """Whether a region that gains these places reaches an end that it had kept away from."""
        return any(not end.isdisjoint(gained) and end.isdisjoint(region) for end in (self.preparations, self.readouts))


def cut_at_end(flows: list[Flow], ends: Ends, end: set[int], q: int) -> dict[Flow, Flow]:
    """Replacements for spanning flows: each is the flow less those others that have the same Paulis at this end.

    `flows` are all that pass `end`, which is one of the two sets in `ends`.
    """
    spanning = {flow for flow in flows if ends.are_joined_by(flow.region)}
    if not spanning:
        return {}
    flows = sorted(flows, key=lambda flow: (flow in spanning, len(flow.region)))
    echelon = Echelon(q)
    replacements = {}
    for index, flow in enumerate(flows):
        paulis = _paulis_at(flow, end, q)
        recipe = echelon.recipe_for(paulis) if flow in spanning else None
        if recipe is None:
            echelon.insert(paulis, index)
        else:
            replacements[flow] = closed_sum(flows, scaled(recipe, -1, q) | {index: 1}, q)
    return replacements


def _paulis_at(flow: Flow, places: set[int], q: int) -> Vector:
    """The X and Z exponents of a region at these places, as one vector."""
    exponents = {}
    for place in flow.region.keys() & places:
        exponents[2 * place], exponents[2 * place + 1] = divmod(flow.region[place], q)
    return scaled(exponents, 1, q)
