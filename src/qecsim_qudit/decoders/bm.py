"""Belief matching on the expanded graph, by beliefmatching with ldpc's BP."""

import functools
import math

import numpy as np
import stim
from beliefmatching import BeliefMatching

from qecsim_qudit.decoders.expanded import (
    check_model,
    column_budget,
    expand,
    expanded_graph,
    incidence,
    probes,
    schedule,
    tempered,
)
from qecsim_qudit.decoders.mwpm import closed_components
from qecsim_qudit.decoders.protocol import StatusDecoder, decode_each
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

        # beliefmatching's observables are binary, so each edge is its own.
        words = [" ".join(f"D{node}" for node in nodes) + f" L{edge}" for edge, nodes in enumerate(graph.edges)]
        lines = [
            f"error({max(prior, 1e-30)!r}) " + " ^ ".join(words[edge] for edge in split)
            for split, prior in zip(splits, tempered(np.array(priors)).tolist(), strict=True)
        ]
        self._answers, self._decoder = None, None
        if lines:
            text = "\n".join([*lines, f"detector D{graph.num_nodes - 1}"])
            lit = [tuple(node for edge in split for node in graph.edges[edge]) for split in splits]
            order, steps = schedule(incidence(lit, graph.num_nodes), iterations)
            self._decoder = BeliefMatching(stim.DetectorErrorModel(text), steps, schedule=order)
            few = model.num_detectors * math.log2(self._q) <= _SHARED_BITS
            self._answers = _shared_answers(text, steps, self._q, graph.shifts.tobytes()) if few else None

    def _decode(self, syndrome: Array) -> Array | None:
        bits = expand(syndrome, self._q)
        if self._decoder is None or (self._closed.shape[0] and (self._closed @ bits % 2).any()):
            return None
        answers, key = {} if self._answers is None else self._answers, bits.tobytes()
        if key not in answers:
            answers[key] = self._decoder.decode(bits) @ self._shifts % self._q
        return answers[key]

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        return decode_each(detectors, self._shifts.shape[1], self._decode)
