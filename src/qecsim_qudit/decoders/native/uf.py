"""Union-find on its own: each edge is as long as its log-odds, and a herald shortens the edges of its sites."""

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.decoders.native.clusters import Clusters, Graph, correct, prepare
from qecsim_qudit.decoders.protocol import FAILED, OK, Declaration, StatusDecoder, Suitability, spread
from qecsim_qudit.inference.charge_graph import charge_graph
from qecsim_qudit.inference.lines import MAX_LINE_DIMENSION, Lines, find_lines
from qecsim_qudit.inference.patterns import graph_pattern, paired_pattern
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel

_RESOLUTION = 24  # the median edge's length in steps: more is slower, and no more accurate


@kernel
def _decode(
    graph: Graph,
    work: Clusters,
    lengths: Array,
    shortened: SparseColumns,
    shots: tuple[Array, Array],
    out: tuple[Array, Array, Array],
) -> None:
    """Each herald shortens some lines in the second row of lengths. shots is the syndromes and the heralds."""
    (syndromes, heralds), (predictions, status, flows) = shots, out
    for shot in range(len(syndromes)):
        for herald in range(heralds.shape[1]):
            for entry in range(shortened.starts[herald], shortened.starts[herald + 1] if heralds[shot, herald] else 0):
                lengths[1, shortened.rows[entry]] = min(lengths[1, shortened.rows[entry]], shortened.values[entry])
        found = correct(graph, work, lengths[1], syndromes[shot], predictions[shot], flows[shot])
        status[shot] = OK if found else FAILED
        for herald in range(heralds.shape[1]):
            for entry in range(shortened.starts[herald], shortened.starts[herald + 1] if heralds[shot, herald] else 0):
                lengths[1, shortened.rows[entry]] = lengths[0, shortened.rows[entry]]


def missed_faults(lines: Lines, missing: list[int], columns: int) -> Array:
    """Some of these lines as whole shots, with their observables."""
    charges = np.zeros((len(spread(missing)), lines.count), np.int16)
    charges[np.arange(len(charges)), spread(missing)] = 1
    shots = np.zeros((len(charges), columns + lines.model.num_observables), np.int64)
    shots[:, [*lines.columns, *range(columns, shots.shape[1])]] = lines.effect(charges)
    return shots


class UnionFind(StatusDecoder):
    """Lines that are no edge, do not conserve charge, or run beside a likelier edge are counted in `left_out`."""

    fast = True

    def __init__(self, model: ErrorModel) -> None:
        self.lines = lines = find_lines(model, "uf", graph_pattern)
        q, self._heralded = model.dimension, bool(lines.heralded.any())
        self._edges = edges = charge_graph(lines, parallel=self._heralded)
        self.left_out = float(np.delete(lines.probabilities, edges.lines).sum())
        # A line beside a likelier edge is not missed: no decoder could tell the two apart.
        self.missing, self.dropped = edges.missing, missed_faults(lines, edges.missing, model.num_detectors)
        most = 0.98 * (1 - 1 / q) if model.probabilities.max(initial=0) > 0.5 else 0.49
        chances = np.bincount(lines.members, lines.unheralded_mixing[lines.owners] * lines.rates, lines.count)
        chances = np.minimum(np.where(chances > 0, chances, 1e-9), most)
        weights = np.log((1 - chances) * (q - 1) / chances)
        median = np.median(weights[edges.lines]) if len(edges.lines) else 1
        self._lengths = np.tile(np.maximum(1, np.round(weights * _RESOLUTION / median)), (2, 1)).astype(np.int32)
        added = lines.herald_odds(model.num_detectors)
        shorter = np.round(-np.log(np.exp(-weights[added.indices]) + added.data / (q - 1)) * _RESOLUTION / median)
        self._shortened = SparseColumns(added.indptr, added.indices, np.maximum(0, shorter).astype(np.int32))
        self._graph, self._work = prepare(edges, edges.lines, q)

    def _run(self, detectors: Array, edges: int) -> tuple[Array, Array, Array]:
        predictions = np.zeros((len(detectors), self._graph.shifts.shape[1]), np.int64)
        out = (predictions, np.zeros(len(detectors), np.int8), np.zeros((len(detectors), edges), np.int64))
        whole = np.ascontiguousarray(detectors)
        syndromes = whole if len(self.lines.columns) == whole.shape[1] else whole.take(self.lines.columns, axis=1)
        heralds = whole if self._heralded else whole[:, :0].copy()
        _decode(self._graph, self._work, self._lengths, self._shortened, (syndromes, heralds), out)
        return predictions % self._graph.q, *out[1:]

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        return self._run(detectors, 0)[:2]

    def corrections(self, detectors: Array) -> Array:
        """The charge (shots, lines) that the decoder puts on each of `lines`."""
        edges, charges = self._edges, np.zeros((len(detectors), self.lines.count), np.int64)
        charges[:, edges.lines] = self._run(detectors, len(edges.lines))[2] * edges.units % self._graph.q
        return charges


def _suits(model: ErrorModel) -> Suitability:
    if model.dimension > MAX_LINE_DIMENSION or charge_graph(find_lines(model, "uf", paired_pattern)).missing:
        return Suitability.NO
    return Suitability.NO if UnionFind(model).missing else Suitability.PRACTICAL


UF = Declaration(
    UnionFind,
    "Weighted union-find with charges in Z_q: the fastest, for surface-like codes",
    revision=1,
    seconds=lambda model, faults: 1e-6 * (1 + faults) + 3e-9 * model.num_detectors,
    suits=_suits,
    heralds=True,
)
