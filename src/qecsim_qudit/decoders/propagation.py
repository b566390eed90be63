"""Belief propagation over Z_q between noise sites and detectors, on many shots at once.

A site is quiet with probability 1 - w. Otherwise its factors (see `lines`) take their values independently, which
keeps the correlation between its X and Z parts at the cost of the sum of their sizes, not the product. The last axis
of every message array is the shot, so each inner loop is a vector operation.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.decoders.lines import Lines
from qecsim_qudit.model.spans import mixing_probability
from qecsim_qudit.support.jit import Array, inline, kernel, subroutine

LANES = 64
_FLOOR = np.float32(1e-12)
_TINY = np.float32(1e-36)


class _Graph(NamedTuple):
    site_starts: Array  # (sites + 1,) into factors
    mixing: Array  # (sites,)
    factors: Array  # (factors, 6): first edge, edges, first term, terms, first value, start of the site's line numbers
    values: Array
    weights: Array  # (terms,)
    parts: Array  # (terms, 4, 2)
    line_numbers: Array
    detector_starts: Array  # (detectors + 1,) into detector_edges
    detector_edges: Array


class _Work(NamedTuple):
    to_sites: Array  # (edges, q, LANES)
    to_detectors: Array
    sums: Array  # (the most edges of a site or detector + 3, q, LANES)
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
def _update_detectors(graph: _Graph, work: _Work, syndromes: Array) -> None:
    """Tell each site the law of what its detector lacks without it. syndromes is (detectors, LANES)."""
    sums = work.sums
    for detector in range(len(syndromes)):
        edges = graph.detector_edges[graph.detector_starts[detector] : graph.detector_starts[detector + 1]]
        last = len(edges) - 1
        if last < 0:
            continue
        # sums[i] = the law of the syndrome minus the values of the edges before i.
        for value in range(sums.shape[1]):
            for lane in range(sums.shape[2]):
                sums[0, value, lane] = syndromes[detector, lane] == value
        for i in range(last):
            _convolve(sums[i + 1], work.to_detectors[edges[i]], sums[i], -1)
        _store(work.to_sites[edges[last]], sums[last], work.shares[0], np.float32(0))
        later = work.to_detectors[edges[last]]  # the law of the sum of the edges after i
        for i in range(last - 1, -1, -1):
            _convolve(sums[-1], later, sums[i], -1)
            _store(work.to_sites[edges[i]], sums[-1], work.shares[0], np.float32(0))
            if i:
                _convolve(sums[-2 - i % 2], later, work.to_detectors[edges[i]], 1)
                later = sums[-2 - i % 2]


@inline
def _term(graph: _Graph, work: _Work, factor: Array, term: int, out: Array) -> None:
    """out = a term's weight times the messages of its detectors."""
    values = graph.values[factor[4] + term * factor[1] :]
    weight, first = graph.weights[factor[2] + term], work.to_sites[factor[0], values[0]]
    for lane in range(len(out)):
        out[lane] = weight * first[lane]
    for i in range(1, factor[1]):
        _times(out, work.to_sites[factor[0] + i, values[i]])


@subroutine
def _update_site(graph: _Graph, work: _Work, site: int, keep: np.float32, beliefs: Array) -> None:
    """Update the site's messages, and add its share to beliefs (lines, q, LANES) unless that is empty."""
    factors = graph.factors[graph.site_starts[site] : graph.site_starts[site + 1]]
    quiet, product, others, total = work.shares[4], work.shares[5], work.shares[6], work.shares[7]
    quiet[:] = np.float32(1) - graph.mixing[site]
    for f in range(len(factors)):
        factor, base = factors[f], factors[f, 0] - factors[0, 0]
        work.sums[base : base + factor[1]] = 0
        for term in range(factor[3]):
            _term(graph, work, factor, term, product)
            for i in range(factor[1]):
                _add(work.sums[base + i, graph.values[factor[4] + term * factor[1] + i]], product)
        work.shares[f] = 0
        for value in range(work.sums.shape[1]):
            _add(work.shares[f], work.sums[base, value])
        for i in range(factor[1]):
            _times(quiet, work.to_sites[factor[0] + i, 0])
    for f in range(len(factors)):
        factor, base = factors[f], factors[f, 0] - factors[0, 0]
        others[:] = graph.mixing[site]
        for g in range(len(factors)):
            if g != f:
                _times(others, work.shares[g])
        for i in range(factor[1]):
            message, incoming = work.sums[base + i], work.to_sites[factor[0] + i]
            for value in range(len(message)):
                row, divisor, extra = message[value], incoming[value], np.float32(value == 0)
                for lane in range(len(row)):
                    row[lane] = (row[lane] * others[lane] + extra * quiet[lane]) / divisor[lane]
            _store(work.to_detectors[factor[0] + i], message, total, keep)
        for lane in range(len(others)):
            others[lane] /= quiet[lane] + others[lane] * work.shares[f, lane] + _TINY
        for term in range(factor[3] if len(beliefs) else 0):
            _term(graph, work, factor, term, product)
            for part in graph.parts[factor[2] + term]:
                if part[1]:
                    _add_product(beliefs[graph.line_numbers[factor[5] + part[0]], part[1]], product, others)


@kernel
def _propagate(
    graph: _Graph, work: _Work, syndromes: Array, iterations: int, averaged: int, damping: float, beliefs: Array
) -> None:
    """Sum into beliefs, over the last `averaged` iterations, the chance of each nonzero charge on each line."""
    work.to_sites[:] = 1
    for iteration in range(iterations + 1):
        if iteration:
            _update_detectors(graph, work, syndromes)
        wanted = beliefs[: len(beliefs) if iteration > iterations - averaged else 0]
        for site in range(len(graph.mixing)):
            _update_site(graph, work, site, np.float32(damping if iteration else 0), wanted)


def _graph(lines: Lines) -> _Graph:
    model = lines.model
    flat = [factor for pattern in lines.patterns for factor in pattern.factors]
    term_starts = np.cumsum([0, *(len(factor.weights) for factor in flat)]).tolist()
    value_starts = np.cumsum([0, *(factor.values.size for factor in flat)]).tolist()
    firsts = np.cumsum([0, *(len(pattern.factors) for pattern in lines.patterns)]).tolist()
    rows: list[tuple[int, ...]] = []
    detectors: list[int] = []
    numbers: list[int] = []
    site_starts = [0]
    for site, pattern in enumerate(lines.site_patterns):
        for index in range(firsts[pattern], firsts[pattern + 1]):
            terms, edges = flat[index].values.shape
            rows.append((len(detectors), edges, term_starts[index], terms, value_starts[index], len(numbers)))
            detectors += model.targets[model.starts[site] + flat[index].support].tolist()
        numbers += lines.site_lines[site]
        site_starts.append(len(rows))
    mixing = np.array(
        [min(mixing_probability(channel, model.dimension), 0.999) for channel in model.channels], np.float32
    )
    return _Graph(
        np.array(site_starts, np.int64),
        mixing[model.site_channels],
        np.array(rows, np.int64).reshape(-1, 6),
        np.concatenate([np.zeros(0, np.int64), *(factor.values.ravel() for factor in flat)]),
        np.concatenate([np.zeros(0), *(factor.weights for factor in flat)]).astype(np.float32),
        np.concatenate([np.zeros((0, 4, 2), np.int64), *(factor.parts for factor in flat)]),
        np.array(numbers, np.int64),
        np.searchsorted(np.sort(detectors), np.arange(model.num_detectors + 1)),
        np.argsort(np.array(detectors, np.int64), kind="stable"),
    )


class Propagation:
    def __init__(self, lines: Lines, iterations: int, averaged: int, damping: float) -> None:
        self._graph, self._settings = _graph(lines), (iterations, min(averaged, iterations), damping)
        self._shape = (len(lines.probabilities), lines.model.dimension, LANES)
        self._widest = max(
            np.diff(self._graph.detector_starts).max(initial=0), np.diff(lines.model.starts).max(initial=0)
        )
        self._work: _Work | None = None

    @property
    def bytes(self) -> int:
        return 4 * (2 * len(self._graph.detector_edges) + self._shape[0]) * self._shape[1] * LANES

    def beliefs(self, detectors: Array) -> Array:
        """(shots, lines, q) for up to LANES shots: the chance of each nonzero charge. Column 0 is left at 0."""
        if self._work is None:
            sizes = (len(self._graph.detector_edges), len(self._graph.detector_edges), self._widest + 3)
            to_sites, to_detectors, sums = (np.zeros((size, *self._shape[1:]), np.float32) for size in sizes)
            self._work = _Work(to_sites, to_detectors, sums, np.zeros((8, LANES), np.float32))
        syndromes = np.zeros((detectors.shape[1], LANES), np.int32)
        syndromes[:, : len(detectors)] = detectors.T
        beliefs = np.zeros(self._shape, np.float32)
        _propagate(self._graph, self._work, syndromes, *self._settings, beliefs)
        return np.ascontiguousarray(beliefs.transpose(2, 0, 1)[: len(detectors)]) / np.float32(self._settings[1])
