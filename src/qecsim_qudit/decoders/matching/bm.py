"""Belief matching on the expanded graph. `matching.belief` has the method, and this file chooses BP's columns."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.decoders.matching.belief import BeliefGraph, Route, belief_matching, column_matrix
from qecsim_qudit.decoders.matching.expanded import Column, ExpandedGraph, check_model, expand, expanded_graph, probes
from qecsim_qudit.decoders.matching.mwpm import closed_components
from qecsim_qudit.decoders.matching.tuning import column_budget, propagation_seconds, schedule, tempered
from qecsim_qudit.decoders.protocol import Declaration, StatusDecoder, decode_each
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_SHARED_BITS = 16  # answers are shared where a syndrome has at most so many bits
_MIN_PRIOR = 1e-30  # for an edge that is no fault by itself


@functools.lru_cache(4)
def _shared_answers(graph: BeliefGraph, q: int, shifts: bytes) -> dict[bytes, Array]:
    """The predictions so far, by their lit nodes, of all decoders with these arguments.

    At code capacity the tempered priors are the same at every p, so the points of a curve share their answers.
    """
    return {}


@dataclass(frozen=True)
class _BeliefColumns:
    splits: list[list[int]]  # the edges of each
    probabilities: list[float]
    dropped: list[Column]  # the hyperedges that there was no room for


def _choose_columns(graph: ExpandedGraph, budget: int) -> _BeliefColumns:
    """Every edge, then the likeliest hyperedges up to the budget. Any other gives its probability to its edges."""
    splits = [[edge] for edge in range(len(graph.edges))]
    probabilities = [0.0] * len(graph.edges)
    dropped = []
    edge_nodes = set(graph.edges)
    for column, split in zip(graph.columns, graph.splits, strict=True):
        if column.nodes not in edge_nodes and len(splits) < budget:
            splits.append(split)
            probabilities.append(column.probability)
            continue
        for edge in split:
            probabilities[edge] += column.probability
        if len(split) > 1:
            dropped.append(column)
    return _BeliefColumns(splits=splits, probabilities=probabilities, dropped=dropped)


def _belief_graph(graph: ExpandedGraph, chosen: _BeliefColumns, iterations: int | None) -> BeliefGraph:
    priors = np.maximum(tempered(np.array(chosen.probabilities)), _MIN_PRIOR)
    updates = schedule(column_matrix(graph.edges, chosen.splits, graph.num_nodes), iterations)
    return BeliefGraph(
        num_nodes=graph.num_nodes,
        edges=tuple(graph.edges),
        splits=tuple(tuple(split) for split in chosen.splits),
        priors=tuple(priors.tolist()),
        schedule=updates.name,
        iterations=updates.iterations,
    )


class BeliefMatcher(StatusDecoder):
    """Every edge is a column of BP, and so are the likeliest hyperedges, up to `max_columns` in all."""

    def __init__(self, model: ErrorModel, max_columns: int | None = None, iterations: int | None = None) -> None:
        check_model(model, "bm")
        graph = expanded_graph(model)
        chosen = _choose_columns(graph, column_budget(model, max_columns))
        self.left_out = graph.left_out
        for column in chosen.dropped:
            self.left_out += column.probability
        self.dropped = probes(model, graph.unsplit + chosen.dropped)

        self._q = model.dimension
        self._shifts = graph.shifts
        self._closed = closed_components(graph).T.tocsr()  # (components, nodes)
        self._route: Route | None = None
        self._answers: dict[bytes, Array] | None = None
        if chosen.splits:
            beliefs = _belief_graph(graph, chosen, iterations)
            self._route = belief_matching(beliefs)
            if model.num_detectors * math.log2(self._q) <= _SHARED_BITS:
                self._answers = _shared_answers(beliefs, self._q, graph.shifts.tobytes())

    def _has_matching(self, bits: Array) -> bool:
        """Whether each component without a boundary edge has an even number of lit nodes."""
        if self._closed.shape[0] == 0:
            return True
        return not (self._closed @ bits % 2).any()

    def _decode(self, syndrome: Array) -> Array | None:
        bits = expand(syndrome, self._q)
        if self._route is None or not self._has_matching(bits):
            return None
        key = bits.tobytes()
        if self._answers is not None and key in self._answers:
            return self._answers[key]
        prediction = self._route(bits) @ self._shifts % self._q
        if self._answers is not None:
            self._answers[key] = prediction
        return prediction

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        return decode_each(detectors, self._shifts.shape[1], self._decode)


BM = Declaration(
    build=BeliefMatcher,
    summary="Belief matching on the expanded graph",
    revision=1,
    seconds=propagation_seconds,
    libraries=("ldpc", "pymatching"),
)
