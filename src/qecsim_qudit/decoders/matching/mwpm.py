"""Minimum-weight perfect matching on the expanded graph, by PyMatching.

An edge of probability p weighs log((1 - p) / p), so the lightest set of edges that lights the syndrome's nodes is the
likeliest. The prediction is the sum mod q of its edges' logical shifts.
"""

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
from qecsim_qudit.decoders.protocol import FAILED, OK, Declaration, StatusDecoder, Suitability
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

_CHUNK_BITS = 2**22  # of the nodes or edges of the shots that are matched together


def closed_components(graph: ExpandedGraph) -> csc_matrix:
    """(nodes, components without a boundary edge). An odd number of lit nodes in one has no matching."""
    edge_nodes = incidence(graph.edges, graph.num_nodes).astype(np.int64)
    count, labels = connected_components(edge_nodes @ edge_nodes.T, directed=False)
    with_boundary = [labels[nodes[0]] for nodes in graph.edges if len(nodes) == 1]
    closed = np.setdiff1d(np.arange(count), with_boundary)
    ones = np.ones(graph.num_nodes, np.int64)
    membership = csc_matrix((ones, (np.arange(graph.num_nodes), labels)), shape=(graph.num_nodes, count))
    return membership[:, closed]


class Matching(StatusDecoder):
    """It fails on a syndrome that no set of edges lights."""

    def __init__(self, model: ErrorModel) -> None:
        import pymatching

        check_model(model, "mwpm")
        graph = expanded_graph(model)
        self.left_out = graph.left_out
        self.dropped = probes(model, graph.unsplit)
        self._q = model.dimension
        self._observables = model.num_observables
        self._closed = closed_components(graph)
        self._chunk = _CHUNK_BITS // max(1, len(graph.edges), graph.num_nodes) + 1

        # PyMatching's observables are binary. `_shifts` turns them into ours.
        if self._q == 2:
            binary_observables = csc_matrix(graph.shifts.T)
            self._shifts = np.eye(model.num_observables, dtype=np.int64)
        else:  # each edge is its own, and the shifts are summed here
            binary_observables = identity(len(graph.edges), np.uint8, "csc")
            self._shifts = graph.shifts
        probabilities = np.clip(graph.edge_probabilities(), 1e-300, 0.5)
        self._matching = pymatching.Matching.from_check_matrix(
            incidence(graph.edges, graph.num_nodes),
            weights=np.log((1 - probabilities) / probabilities),
            faults_matrix=binary_observables,
            merge_strategy="disallow",
            use_virtual_boundary_node=True,
        )

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        predictions = np.zeros((len(detectors), self._observables), np.int64)
        status = np.full(len(detectors), OK, np.int8)
        for start in range(0, len(detectors), self._chunk):
            bits = expand(detectors[start : start + self._chunk], self._q)
            unmatchable = (bits @ self._closed % 2).any(axis=1)
            status[start + np.flatnonzero(unmatchable)] = FAILED
            shots = np.flatnonzero(~unmatchable & bits.any(axis=1))
            if len(shots):
                flips = self._matching.decode_batch(bits[shots])
                predictions[start + shots] = flips @ self._shifts % self._q
        return predictions, status


def _seconds(model: ErrorModel, faults: float) -> float:
    matching = 1e-6 * (1 + faults)
    expanding = 3e-9 * model.num_detectors * model.dimension
    return matching + expanding


def _suits(model: ErrorModel) -> Suitability:
    """For qubits the expanded graph is the usual one, which represents the model if the graph of `uf` does."""
    return UF.suits(model) if model.dimension == 2 else Suitability.NO


MWPM = Declaration(
    build=Matching,
    summary="PyMatching on the expanded graph",
    revision=1,
    seconds=_seconds,
    suits=_suits,
    libraries=("pymatching",),
)
