"""Belief matching (Higgott et al., Phys. Rev. X 13, 031007) on a binary graph, by either of two routes.

BP runs on the columns. If it does not explain the syndrome, the edges are matched with the weights

    weight(edge) = -log(the sum of BP's posterior probabilities of the columns that hold the edge).

The package beliefmatching does this where it installs; elsewhere ldpc and PyMatching do.
"""

import importlib.util
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_matrix
from scipy.special import expit

from qecsim_qudit.decoders.matching.expanded import Nodes, incidence
from qecsim_qudit.support.jit import Array

Route = Callable[[Array], Array]  # from the lit nodes (nodes,) to the chosen edges (edges,)
_CERTAINTY = 1e-14  # beliefs are kept this far from 0 and 1


@dataclass(frozen=True)
class BeliefGraph:
    num_nodes: int
    edges: tuple[Nodes, ...]
    splits: tuple[tuple[int, ...], ...]  # the edges of each column; the first columns are the edges themselves
    priors: tuple[float, ...]  # of each column
    schedule: str
    iterations: int


def column_matrix(edges: Sequence[Nodes], splits: Sequence[Sequence[int]], num_nodes: int) -> csc_matrix:
    """(nodes, columns): BP's check matrix. A column lights the nodes of the edges that it splits into."""
    columns = []
    for split in splits:
        nodes: list[int] = []
        for edge in split:
            nodes += edges[edge]
        columns.append(tuple(nodes))
    return incidence(columns, num_nodes)


def _as_stim_text(graph: BeliefGraph) -> str:
    """The graph as a detector error model. Stim's observables are binary, so each edge is its own."""
    edge_texts = []
    for edge, nodes in enumerate(graph.edges):
        detectors = " ".join(f"D{node}" for node in nodes)
        edge_texts.append(f"{detectors} L{edge}")
    lines = []
    for split, prior in zip(graph.splits, graph.priors, strict=True):
        parts = " ^ ".join(edge_texts[edge] for edge in split)
        lines.append(f"error({prior!r}) {parts}")
    lines.append(f"detector D{graph.num_nodes - 1}")  # so that nodes which no edge touches are counted too
    return "\n".join(lines)


def by_beliefmatching(graph: BeliefGraph) -> Route:
    import stim
    from beliefmatching import BeliefMatching

    model = stim.DetectorErrorModel(_as_stim_text(graph))
    route: Route = BeliefMatching(model, graph.iterations, schedule=graph.schedule).decode
    return route


def by_ldpc_and_pymatching(graph: BeliefGraph) -> Route:
    import ldpc
    import pymatching

    edge_nodes = incidence(graph.edges, graph.num_nodes)  # (nodes, edges)
    column_edges = incidence(graph.splits, len(graph.edges))  # (edges, columns)
    propagation = ldpc.BpDecoder(
        column_matrix(graph.edges, graph.splits, graph.num_nodes),
        error_channel=list(graph.priors),
        max_iter=graph.iterations,
        bp_method="product_sum",
        schedule=graph.schedule,
        input_vector_type="syndrome",
    )

    def route(bits: Array) -> Array:
        chosen_columns = propagation.decode(bits)
        if propagation.converge:
            return np.asarray(column_edges @ chosen_columns % 2)
        posteriors = expit(-propagation.log_prob_ratios)  # ldpc gives log((1 - p) / p)
        beliefs = np.clip(column_edges @ posteriors, _CERTAINTY, 1 - _CERTAINTY)
        matching = pymatching.Matching.from_check_matrix(edge_nodes, -np.log(beliefs), use_virtual_boundary_node=True)
        return np.asarray(matching.decode(bits))

    return route


def belief_matching(graph: BeliefGraph) -> Route:
    """The route that is installed. Both give the same answers."""
    if importlib.util.find_spec("beliefmatching"):
        return by_beliefmatching(graph)
    return by_ldpc_and_pymatching(graph)
