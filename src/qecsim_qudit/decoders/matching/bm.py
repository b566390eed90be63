"""Belief matching on the expanded graph."""

import functools
import math
from dataclasses import replace

import numpy as np

from qecsim_qudit.decoders.matching.belief import BeliefGraph, belief_matching
from qecsim_qudit.decoders.matching.expanded import (
    check_model,
    column_budget,
    expand,
    expanded_graph,
    incidence,
    probes,
    propagation_seconds,
    schedule,
    tempered,
)
from qecsim_qudit.decoders.matching.mwpm import closed_components
from qecsim_qudit.decoders.protocol import Declaration, StatusDecoder, decode_each
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array

_SHARED_BITS = 16


@functools.lru_cache(4)
def _shared_answers(*graph: object) -> dict[bytes, Array]:
    """At code capacity the tempered priors are the same at every p, so the points of a curve share their answers."""
    return {}


class BeliefMatcher(StatusDecoder):
    """Every edge is a column of BP, and so are the likeliest hyperedges, up to `max_columns` in all."""

    def __init__(self, model: ErrorModel, max_columns: int | None = None, iterations: int | None = None) -> None:
        check_model(model, "bm")
        graph = expanded_graph(model)
        self._q, self._shifts, self._closed = model.dimension, graph.shifts, closed_components(graph).T.tocsr()
        self.left_out = graph.left_out
        room = whole("max_columns", column_budget(model, max_columns), 1, 10**9) - len(graph.edges)
        edge_nodes, dropped = set(graph.edges), list(graph.unsplit)
        splits, priors = [[edge] for edge in range(len(graph.edges))], [0.0] * len(graph.edges)
        for column, split in zip(graph.columns, graph.splits, strict=True):
            if column.nodes not in edge_nodes and room > 0:
                splits.append(split)
                priors.append(column.probability)
                room -= 1
                continue
            if len(split) > 1:  # its edges still get its weight
                self.left_out += column.probability
                dropped.append(column)
            for edge in split:
                priors[edge] += column.probability
        self.dropped = probes(model, dropped)

        self._answers, self._route = None, None
        if splits:
            floored = tuple(max(prior, 1e-30) for prior in tempered(np.array(priors)).tolist())
            beliefs = BeliefGraph(graph.num_nodes, tuple(graph.edges), tuple(map(tuple, splits)), floored, "", 0)
            order, steps = schedule(incidence(beliefs.columns, graph.num_nodes), iterations)
            beliefs = replace(beliefs, schedule=order, iterations=steps)
            self._route = belief_matching(beliefs)
            few = model.num_detectors * math.log2(self._q) <= _SHARED_BITS
            self._answers = _shared_answers(beliefs, self._q, graph.shifts.tobytes()) if few else None

    def _decode(self, syndrome: Array) -> Array | None:
        bits = expand(syndrome, self._q)
        if self._route is None or (self._closed.shape[0] and (self._closed @ bits % 2).any()):
            return None
        answers, key = {} if self._answers is None else self._answers, bits.tobytes()
        if key not in answers:
            answers[key] = self._route(bits) @ self._shifts % self._q
        return answers[key]

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        return decode_each(detectors, self._shifts.shape[1], self._decode)


BM = Declaration(
    BeliefMatcher,
    "Belief matching on the expanded graph",
    revision=1,
    seconds=propagation_seconds,
    libraries=("ldpc", "pymatching"),
)
