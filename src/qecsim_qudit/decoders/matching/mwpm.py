"""Minimum-weight perfect matching on the expanded graph, by PyMatching."""

import numpy as np
from scipy.sparse import csc_matrix, identity
from scipy.sparse.csgraph import connected_components

from qecsim_qudit.decoders.matching.expanded import (
    ExpandedGraph,
    check_model,
    expand,
    expanded_graph,
    incidence,
    probes,
)
from qecsim_qudit.decoders.native.uf import UF
from qecsim_qudit.decoders.protocol import FAILED, Declaration, StatusDecoder, Suitability
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array


def closed_components(graph: ExpandedGraph) -> csc_matrix:
    """(nodes, components without a boundary edge). An odd number of lit nodes in one has no matching."""
    matrix = incidence(graph.edges, graph.num_nodes).astype(np.int64)
    count, labels = connected_components(matrix @ matrix.T, directed=False)
    closed = np.setdiff1d(np.arange(count), [labels[nodes[0]] for nodes in graph.edges if len(nodes) == 1])
    members = csc_matrix((np.ones(len(labels), np.int64), (np.arange(len(labels)), labels)), shape=(len(labels), count))
    return members[:, closed]


class Matching(StatusDecoder):
    def __init__(self, model: ErrorModel) -> None:
        import pymatching

        check_model(model, "mwpm")
        graph = expanded_graph(model)
        self._q, self._closed, self.left_out = model.dimension, closed_components(graph), graph.left_out
        self.dropped = probes(model, graph.unsplit)
        self._observables, self._chunk = model.num_observables, 2**22 // max(1, len(graph.edges), graph.num_nodes) + 1
        # PyMatching's observables are binary. So for q > 2 each edge is its own, and the shifts are summed here.
        self._shifts = graph.shifts if self._q > 2 else np.eye(model.num_observables, dtype=np.int64)
        faults = identity(len(graph.edges), np.uint8, "csc") if self._q > 2 else csc_matrix(graph.shifts.T)
        probabilities = np.clip(graph.edge_probabilities(), 1e-300, 0.5)
        self._matching = pymatching.Matching.from_check_matrix(
            incidence(graph.edges, graph.num_nodes),
            weights=np.log((1 - probabilities) / probabilities),
            faults_matrix=faults,
            merge_strategy="disallow",
            use_virtual_boundary_node=True,
        )

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        predictions, status = np.zeros((len(detectors), self._observables), np.int64), np.zeros(len(detectors), np.int8)
        for start in range(0, len(detectors), self._chunk):
            bits = expand(detectors[start : start + self._chunk], self._q)
            odd = (bits @ self._closed % 2).any(axis=1)
            status[start + np.flatnonzero(odd)] = FAILED
            shots = np.flatnonzero(~odd & bits.any(axis=1))
            if len(shots):
                predictions[start + shots] = self._matching.decode_batch(bits[shots]) @ self._shifts % self._q
        return predictions, status


MWPM = Declaration(
    Matching,
    "PyMatching on the expanded graph",
    revision=1,
    seconds=lambda model, faults: 1e-6 * (1 + faults) + 3e-9 * model.num_detectors * model.dimension,
    suits=lambda model: UF.suits(model) if model.dimension == 2 else Suitability.NO,
    libraries=("pymatching",),
)
