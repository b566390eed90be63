"""Belief matching (Higgott et al., Phys. Rev. X 13, 031007) on a binary graph, by either of two routes.

BP runs on the columns. If it does not explain the syndrome, each edge is weighted by the beliefs of the columns that
hold it, and matched. The package beliefmatching does this where it installs; elsewhere ldpc and PyMatching do.
"""

import importlib.util
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from qecsim_qudit.decoders.matching.expanded import Nodes, incidence
from qecsim_qudit.support.jit import Array

Route = Callable[[Array], Array]  # from the lit nodes (nodes,) to the chosen edges (edges,)
_CERTAINTY = 1e-14


@dataclass(frozen=True)
class BeliefGraph:
    num_nodes: int
    edges: tuple[Nodes, ...]
    splits: tuple[tuple[int, ...], ...]  # the edges of each column; the first columns are the edges themselves
    priors: tuple[float, ...]
    schedule: str
    iterations: int

    @property
    def columns(self) -> list[Nodes]:
        return [tuple(node for edge in split for node in self.edges[edge]) for split in self.splits]


def by_beliefmatching(graph: BeliefGraph) -> Route:
    import stim
    from beliefmatching import BeliefMatching

    # Its observables are binary, so each edge is its own.
    words = [" ".join(f"D{node}" for node in nodes) + f" L{edge}" for edge, nodes in enumerate(graph.edges)]
    lines = [
        f"error({prior!r}) " + " ^ ".join(words[edge] for edge in split)
        for split, prior in zip(graph.splits, graph.priors, strict=True)
    ]
    model = stim.DetectorErrorModel("\n".join([*lines, f"detector D{graph.num_nodes - 1}"]))
    route: Route = BeliefMatching(model, graph.iterations, schedule=graph.schedule).decode
    return route


def by_ldpc_and_pymatching(graph: BeliefGraph) -> Route:
    import ldpc
    import pymatching

    edges, holds = incidence(graph.edges, graph.num_nodes), incidence(graph.splits, len(graph.edges))
    propagation = ldpc.BpDecoder(
        incidence(graph.columns, graph.num_nodes),
        error_channel=list(graph.priors),
        max_iter=graph.iterations,
        bp_method="product_sum",
        schedule=graph.schedule,
        input_vector_type="syndrome",
    )

    def route(bits: Array) -> Array:
        chosen = propagation.decode(bits)
        if propagation.converge:
            return np.asarray(holds @ chosen % 2)
        beliefs = np.clip(holds @ expit(-propagation.log_prob_ratios), _CERTAINTY, 1 - _CERTAINTY)
        matching = pymatching.Matching.from_check_matrix(edges, -np.log(beliefs), use_virtual_boundary_node=True)
        return np.asarray(matching.decode(bits))

    return route


def belief_matching(graph: BeliefGraph) -> Route:
    return (by_beliefmatching if importlib.util.find_spec("beliefmatching") else by_ldpc_and_pymatching)(graph)
