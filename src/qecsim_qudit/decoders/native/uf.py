"""Union-find on its own: each edge is as long as its log-odds, and a herald shortens the edges of its sites."""

import functools
import math
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.decoders.native.clusters import Clusters, Graph, cluster_graph, empty_clusters, grow, peel, release
from qecsim_qudit.decoders.native.gap import FAR, Gaps, find_parts, prepare_gaps, shortest_cycle
from qecsim_qudit.decoders.protocol import FAILED, OK, Answers, ConfidentDecoder, Declaration, Suitability, spread
from qecsim_qudit.inference.charge_graph import charge_graph
from qecsim_qudit.inference.heralds import sort_erasures
from qecsim_qudit.inference.lines import MAX_LINE_DIMENSION, Lines, find_lines
from qecsim_qudit.inference.patterns import graph_pattern, paired_pattern
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, inline, kernel

_RESOLUTION = 24  # the median edge's length in steps: more is slower, and no more accurate
_RAREST = 1e-9  # the chance of a line that only a herald can make likely


class _Lengths(NamedTuple):
    """By line, in steps."""

    now: Array
    quiet: Array
    shortened: SparseColumns  # for each column of a shot, the lengths that its herald gives some lines


class _Results(NamedTuple):
    predictions: Array  # not yet mod q
    status: Array
    gaps: Array
    flows: Array  # (shots, edges), or with no columns


@inline
def _heed_heralds(lengths: _Lengths, shot: Array, undo: bool) -> bool:
    """Returns whether any herald is lit."""
    shortened = lengths.shortened
    any_lit = False
    for column in range(len(shot)):
        if shot[column]:
            for entry in range(shortened.starts[column], shortened.starts[column + 1]):
                line = shortened.rows[entry]
                lengths.now[line] = lengths.quiet[line] if undo else min(lengths.now[line], shortened.values[entry])
                any_lit = True
    return any_lit


@kernel
def _decode(
    graph: Graph, clusters: Clusters, lengths: _Lengths, gaps: Gaps | None, most: int, shots: Array, results: _Results
) -> None:
    """With `gaps`, each shot gets its gap, or `most` if that is larger."""
    has_heralds = len(lengths.shortened.rows) > 0
    for shot in range(len(shots)):
        heralded = has_heralds and _heed_heralds(lengths, shots[shot], False)
        growth = grow(graph, clusters, lengths.now, shots[shot])
        results.status[shot] = OK if growth.succeeded else FAILED
        if growth.succeeded:
            if gaps is not None:
                reached = clusters.reached[: growth.reached]
                lit = clusters.reached[: growth.lit]
                results.gaps[shot] = shortest_cycle(
                    graph, clusters, lengths.now, gaps, reached, lit, not heralded, most
                )
            peel(graph, clusters, growth.reached, results.predictions[shot], results.flows[shot])
        release(clusters, growth.reached)
        if heralded:
            _heed_heralds(lengths, shots[shot], True)


def missed_faults(lines: Lines, missing: list[int], columns: int) -> Array:
    """Some of these lines as whole shots, with their observables."""
    probes = spread(missing)
    charges = np.zeros((len(probes), lines.count), np.int16)
    charges[np.arange(len(probes)), probes] = 1
    shots = np.zeros((len(probes), columns + lines.model.num_observables), np.int64)
    shots[:, [*np.sort(lines.columns), *range(columns, shots.shape[1])]] = lines.effect(charges)
    return shots


def _costs(lines: Lines, model: ErrorModel) -> Array:
    """The log-odds against each charge of each line, in a shot with no herald."""
    q = model.dimension
    likeliest = 0.98 * (1 - 1 / q) if model.probabilities.max(initial=0) > 0.5 else 0.49
    chances = np.bincount(lines.members, lines.unheralded_mixing[lines.owners] * lines.rates, lines.count)
    chances = np.minimum(np.where(chances > 0, chances, _RAREST), likeliest)
    return np.asarray(np.log((1 - chances) * (q - 1) / chances))


def _lengths(lines: Lines, model: ErrorModel, costs: Array, step: float) -> _Lengths:
    quiet = np.maximum(1, np.round(costs / step)).astype(np.int32)
    added = lines.herald_odds(model.num_detectors)
    odds_if_lit = np.exp(-costs[added.indices]) + added.data / (model.dimension - 1)
    shortened = np.maximum(0, np.round(-np.log(odds_if_lit) / step)).astype(np.int32)
    return _Lengths(quiet.copy(), quiet, SparseColumns(added.indptr, added.indices, shortened))


class UnionFind(ConfidentDecoder):
    """Lines that are no edge, or do not conserve charge, are counted in `left_out`."""

    fast = True
    counts_hidden_faults = False

    def __init__(self, model: ErrorModel) -> None:
        self.lines = find_lines(model, "uf", graph_pattern)
        self._edges = charge_graph(self.lines)
        self.missing = self._edges.missing
        self.left_out = float(self.lines.probabilities[self.missing].sum())
        self.dropped = missed_faults(self.lines, self.missing, model.num_detectors)
        if tangled := np.count_nonzero(sort_erasures(model).tangled):
            self.warning = f"gains nothing from {tangled:,} erasure(s) whose record is not a detector by itself"

        costs = _costs(self.lines, model)
        median_cost = np.median(costs[self._edges.lines]) if len(self._edges.lines) else 1
        self._step = float(median_cost / _RESOLUTION)
        self._lengths = _lengths(self.lines, model, costs, self._step)
        everything = np.column_stack([np.arange(len(self.lines.columns)), self.lines.columns])
        self._graph = cluster_graph(self._edges, self._edges.lines, everything, model.dimension)
        self._clusters = empty_clusters(self._graph)
        self._parts = find_parts(self._graph)
        self._graph_that_matters = self._graph._replace(watched=self._graph.watched[self._parts.matters])

    @functools.cached_property
    def _gaps(self) -> tuple[Gaps, int]:
        return prepare_gaps(self._graph, self._parts, self._lengths.quiet)

    @property
    def has_handles(self) -> bool:
        """Whether some logical operator is a closed loop, as on a torus. Gaps then cost several times as much."""
        return bool(self._parts.on_handles.any())

    @property
    def quiet_gap(self) -> float:
        """That of a shot with no fault, in log-odds: the cost of the lightest logical operator."""
        steps = self._gaps[1]
        return math.inf if steps == FAR else steps * self._step

    def _run(self, graph: Graph, detectors: Array, most_steps: int | None = None, edges: int = 0) -> _Results:
        shots = len(detectors)
        results = _Results(
            predictions=np.zeros((shots, graph.shifts.shape[1]), np.int64),
            status=np.zeros(shots, np.int8),
            gaps=np.zeros(shots, np.int64),
            flows=np.zeros((shots, edges), np.int64),
        )
        gaps = None if most_steps is None else self._gaps[0]
        _decode(graph, self._clusters, self._lengths, gaps, most_steps or 0, np.ascontiguousarray(detectors), results)
        results.predictions[:] %= graph.q
        return results

    def answer_up_to(self, detectors: Array, most: float) -> Answers:
        """The confidence is the gap, which is sought only up to `most`. Detectors that cannot matter are skipped."""
        most_steps = int(min(self._gaps[1], most / self._step + 1))
        results = self._run(self._graph_that_matters, detectors, most_steps)
        confidence = np.where(results.gaps == FAR, np.inf, results.gaps * self._step)
        return Answers(results.predictions, results.status, confidence)

    def answer(self, detectors: Array, with_confidence: bool = True) -> Answers:
        if with_confidence:
            return self.answer_up_to(detectors, math.inf)
        results = self._run(self._graph, detectors)
        return Answers(results.predictions, results.status, np.zeros(len(detectors)))

    def corrections(self, detectors: Array) -> Array:
        """The charge (shots, lines) that the decoder puts on each of `lines`."""
        edges = self._edges
        flows = self._run(self._graph, detectors, edges=len(edges.lines)).flows
        charges = np.zeros((len(detectors), self.lines.count), np.int64)
        charges[:, edges.lines] = flows * edges.units % self._graph.q
        return charges


def _suits(model: ErrorModel) -> Suitability:
    if model.dimension > MAX_LINE_DIMENSION or charge_graph(find_lines(model, "uf", paired_pattern)).missing:
        return Suitability.NO
    return Suitability.NO if UnionFind(model).missing else Suitability.PRACTICAL


UF = Declaration(
    build=UnionFind,
    summary="Weighted union-find with charges in Z_q: the fastest, for surface-like codes",
    revision=2,
    seconds=lambda model, faults: 1e-6 * (1 + faults) + 3e-9 * model.num_detectors,
    suits=_suits,
    heralds=True,
)
