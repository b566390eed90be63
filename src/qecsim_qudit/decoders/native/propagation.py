"""Belief propagation over Z_q on a `FactorGraph`, for many shots at once.

A site's factors take their values independently once it is known not to be quiet. That keeps the correlation between
its X and Z parts at the cost of the sum of their sizes, not the product. The last axis of every message array is the
shot, so each inner loop is a vector operation.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.decoders.native.factor_graph import FactorGraph, factor_graph
from qecsim_qudit.decoders.native.lines import Lines
from qecsim_qudit.support.jit import Array, inline, kernel, subroutine

LANES = 64
_FEWEST_LANES = 8
_FLOOR = np.float32(1e-12)
_TINY = np.float32(1e-36)


class _Work(NamedTuple):
    to_nodes: Array  # (edges, q, LANES)
    to_sums: Array
    partial: Array  # (the most edges of a node or sum + 3, q, LANES)
    shares: Array  # (8, LANES)


@inline
def _add_product(out: Array, left: Array, right: Array) -> None:
    for lane in range(len(out)):
        out[lane] += left[lane] * right[lane]


@inline
def _times(out: Array, by: Array) -> None:
    for lane in range(len(out)):
        out[lane] *= by[lane]


@inline
def _add(out: Array, source: Array) -> None:
    for lane in range(len(out)):
        out[lane] += source[lane]


@subroutine
def _store(out: Array, message: Array, total: Array, keep: np.float32) -> None:
    """out (q, LANES) = keep * out + (1 - keep) * the normalized message, with a floor."""
    total[:] = _TINY
    for value in range(len(out)):
        _add(total, message[value])
    for lane in range(len(total)):
        total[lane] = (np.float32(1) - keep) / total[lane]
    for value in range(len(out)):
        old, new = out[value], message[value]
        for lane in range(len(total)):
            old[lane] = keep * old[lane] + new[lane] * total[lane] + _FLOOR


@subroutine
def _convolve(out: Array, left: Array, right: Array, sign: int) -> None:
    """out[a] = sum over b of left[b] * right[a - sign * b]."""
    q = len(out)
    out[:] = 0
    for a in range(q):
        for b in range(q):
            index = a - sign * b
            _add_product(out[a], left[b], right[index + q if index < 0 else index - q if index >= q else index])


@subroutine
def _update_sums(graph: FactorGraph, work: _Work, totals: Array) -> None:
    """Tell each node the law of what its sum lacks without it. totals is (sums, LANES)."""
    partial = work.partial
    for index in range(len(totals)):
        edges = graph.sum_edges[graph.sum_starts[index] : graph.sum_starts[index + 1]]
        last = len(edges) - 1
        if last < 0:
            continue
        # partial[i] = the law of the total minus the values of the edges before i.
        for value in range(partial.shape[1]):
            for lane in range(partial.shape[2]):
                partial[0, value, lane] = totals[index, lane] == value
        for i in range(last):
            _convolve(partial[i + 1], work.to_sums[edges[i]], partial[i], -1)
        _store(work.to_nodes[edges[last]], partial[last], work.shares[0], np.float32(0))
        later = work.to_sums[edges[last]]  # the law of the sum of the edges after i
        for i in range(last - 1, -1, -1):
            _convolve(partial[-1], later, partial[i], -1)
            _store(work.to_nodes[edges[i]], partial[-1], work.shares[0], np.float32(0))
            if i:
                _convolve(partial[-2 - i % 2], later, work.to_sums[edges[i]], 1)
                later = partial[-2 - i % 2]


@inline
def _term(graph: FactorGraph, work: _Work, factor: Array, term: int, out: Array) -> None:
    """out = a term's weight times the messages of its sums."""
    values = graph.values[factor[4] + term * factor[1] :]
    weight, first = graph.weights[factor[2] + term], work.to_nodes[factor[0], values[0]]
    for lane in range(len(out)):
        out[lane] = weight * first[lane]
    for i in range(1, factor[1]):
        _times(out, work.to_nodes[factor[0] + i, values[i]])


@subroutine
def _update_node(graph: FactorGraph, work: _Work, node: int, keep: np.float32, beliefs: Array) -> None:
    """Update the node's messages, and add its share to beliefs (lines, q, LANES) unless that is empty."""
    factors = graph.factors[graph.node_starts[node] : graph.node_starts[node + 1]]
    quiet, product, others, total = work.shares[4], work.shares[5], work.shares[6], work.shares[7]
    quiet[:] = np.float32(1) - graph.mixing[node]
    for f in range(len(factors)):
        factor, base = factors[f], factors[f, 0] - factors[0, 0]
        work.partial[base : base + factor[1]] = 0
        for term in range(factor[3]):
            _term(graph, work, factor, term, product)
            for i in range(factor[1]):
                _add(work.partial[base + i, graph.values[factor[4] + term * factor[1] + i]], product)
        work.shares[f] = 0
        for value in range(work.partial.shape[1]):
            _add(work.shares[f], work.partial[base, value])
        for i in range(factor[1]):
            _times(quiet, work.to_nodes[factor[0] + i, 0])
    for f in range(len(factors)):
        factor, base = factors[f], factors[f, 0] - factors[0, 0]
        others[:] = graph.mixing[node]
        for g in range(len(factors)):
            if g != f:
                _times(others, work.shares[g])
        for i in range(factor[1]):
            message, incoming = work.partial[base + i], work.to_nodes[factor[0] + i]
            for value in range(len(message)):
                row, divisor, extra = message[value], incoming[value], np.float32(value == 0)
                for lane in range(len(row)):
                    row[lane] = (row[lane] * others[lane] + extra * quiet[lane]) / divisor[lane]
            _store(work.to_sums[factor[0] + i], message, total, keep)
        if len(beliefs) and graph.node_lines[node] >= 0:
            for lane in range(len(others)):
                others[lane] /= quiet[lane] + others[lane] * work.shares[f, lane] + _TINY
            for charge in range(1, factor[3]):
                _term(graph, work, factor, charge, product)
                _add_product(beliefs[graph.node_lines[node], charge], product, others)


@kernel
def _propagate(
    graph: FactorGraph, work: _Work, totals: Array, iterations: int, averaged: int, damping: float, beliefs: Array
) -> None:
    """Sum into beliefs, over the last `averaged` iterations, the chance of each nonzero charge on each line."""
    work.to_nodes[:] = 1
    for iteration in range(iterations + 1):
        if iteration:
            _update_sums(graph, work, totals)
        wanted = beliefs[: len(beliefs) if iteration > iterations - averaged else 0]
        for node in range(len(graph.mixing)):
            _update_node(graph, work, node, np.float32(damping if iteration > 1 else 0), wanted)


class Propagation:
    def __init__(self, lines: Lines, iterations: int, averaged: int, damping: float, max_bytes: int) -> None:
        self._graph, self._settings = factor_graph(lines), (iterations, min(averaged, iterations), damping)
        self._shape = (len(lines.probabilities), lines.model.dimension)
        node_edges = np.diff(np.append(self._graph.factors[:, 0], len(self._graph.sum_edges))[self._graph.node_starts])
        self._widest = max(np.diff(self._graph.sum_starts).max(initial=0), node_edges.max(initial=0))
        self._work: _Work | None = None
        lane_bytes = 4 * (2 * len(self._graph.sum_edges) + 6 * self._shape[0]) * self._shape[1]
        # The most shots that fit side by side; 0 if not even one does.
        self.lanes = min(LANES, 1 << max(0, max_bytes // max(1, lane_bytes)).bit_length() >> 1)

    def beliefs(self, detectors: Array) -> tuple[Array, Array]:
        """Two arrays (shots, lines, q) for up to `lanes` shots.

        The first is the chance of each nonzero charge; its column 0 is left at 0. The second is proportional to each
        charge's prior as the line's sites see it, which holds what their other lines say. A line with no sum has 1.
        """
        lanes = min(self.lanes, max(_FEWEST_LANES, 1 << (len(detectors) - 1).bit_length()))
        if self._work is None or self._work.shares.shape[1] != lanes:
            self._work = None  # freed before its successor is made
            sizes = (len(self._graph.sum_edges), len(self._graph.sum_edges), self._widest + 3)
            to_nodes, to_sums, partial = (np.zeros((size, self._shape[1], lanes), np.float32) for size in sizes)
            self._work = _Work(to_nodes, to_sums, partial, np.zeros((8, lanes), np.float32))
        totals = np.zeros((len(self._graph.sum_starts) - 1, lanes), np.int32)
        totals[: detectors.shape[1], : len(detectors)] = detectors.T
        beliefs: Array = np.zeros((*self._shape, lanes), np.float32)
        _propagate(self._graph, self._work, totals, *self._settings, beliefs)
        graph, q, priors = self._graph, self._shape[1], np.ones_like(beliefs)
        tied = np.flatnonzero((graph.node_lines >= 0) & (graph.mixing == 1))
        last_edges = graph.factors[graph.node_starts[tied], :2].sum(axis=1) - 1
        priors[graph.node_lines[tied]] = self._work.to_nodes[last_edges[:, None], -np.arange(q)]
        beliefs, priors = (np.ascontiguousarray(a.transpose(2, 0, 1)[: len(detectors)]) for a in (beliefs, priors))
        return beliefs / np.float32(self._settings[1]), priors
