"""Weighted union-find with charges in Z_q.

Each line that shifts one or two detectors is an edge, as long as its log-odds. Detectors are rescaled so that an edge
moves charge from one end to the other. Clusters grow from the lit detectors until each has no net charge or touches the
boundary; peeling their spanning forest then gives a correction that explains the syndrome.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.decoders.native.lines import Lines, find_lines
from qecsim_qudit.decoders.protocol import FAILED, OK, Declaration, StatusDecoder, Suitability, spread
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, inline, kernel, subroutine

_RESOLUTION = 24  # the median edge's length in steps: more is slower, and no more accurate
# Columns of the node table. A cluster's root holds its charge and the ends of its list of frontier nodes.
_PARENT, _TOTAL, _HEAD, _TAIL, _NEXT, _CHARGE, _DEGREE, _LINK, _RADIUS, _SIZE, _STAMP = range(11)


class _Graph(NamedTuple):
    starts: Array  # (nodes + 1,) into neighbours; the last node is the boundary and lists none
    neighbours: Array  # (entries, 3): node, edge, length
    ends: Array  # (edges, 2): charge 1 on an edge shifts these by +1 and -1
    shifts: Array  # (edges, observables)
    scales: Array  # (detectors,)
    q: int


class _Work(NamedTuple):
    nodes: Array  # (nodes, 11); a parent of -1 marks a node that no cluster has reached
    touched: Array  # the nodes that clusters have reached
    active: Array  # roots of the growing clusters
    full: Array  # (entries,) edges that have just filled


@inline
def _find(nodes: Array, node: int) -> int:
    while nodes[node, _PARENT] != node:
        nodes[node, _PARENT] = nodes[nodes[node, _PARENT], _PARENT]
        node = nodes[node, _PARENT]
    return node


@inline
def _reach(work: _Work, node: int, charge: int, count: int) -> int:
    row = work.nodes[node]
    row[_PARENT], row[_HEAD], row[_TAIL], row[_NEXT], row[_SIZE] = node, node, node, -1, 1
    row[_TOTAL], row[_CHARGE], row[_DEGREE], row[_LINK], row[_RADIUS], row[_STAMP] = charge, charge, 0, 0, 0, 0
    work.touched[count] = node
    return count + 1


@subroutine
def _next_events(graph: _Graph, work: _Work, growing: int, stamp: int) -> tuple[int, int]:
    """How far the growing clusters go until edges fill, and how many such edges it lists. Drops enclosed nodes.

    An edge is full when the radii of its two ends add up to its length.
    """
    nodes, step, count = work.nodes, 1 << 30, 0
    for root in work.active[:growing]:
        node, previous = nodes[root, _HEAD], -1
        while node >= 0:
            outward = False
            for entry in range(graph.starts[node], graph.starts[node + 1]):
                other, gap = graph.neighbours[entry, 0], graph.neighbours[entry, 2] - nodes[node, _RADIUS]
                if nodes[other, _PARENT] >= 0:
                    other_root = _find(nodes, other)
                    if other_root == root:
                        continue
                    gap -= nodes[other, _RADIUS]
                    gap = (gap + 1) >> 1 if nodes[other_root, _STAMP] == stamp else gap
                outward = True
                if gap <= step:
                    step, count = gap, count if gap == step else 0
                    work.full[count] = graph.neighbours[entry, 1]
                    count += 1
            following = nodes[node, _NEXT]
            if outward:
                previous = node
            elif previous < 0:
                nodes[root, _HEAD] = following
            else:
                nodes[previous, _NEXT] = following
            node = following
        nodes[root, _TAIL] = previous
    return max(step, 0), count


@subroutine
def _join(graph: _Graph, work: _Work, edge: int, count: int) -> int:
    """Add a full edge to the forest if it joins two clusters. Returns the new number of reached nodes."""
    nodes, boundary = work.nodes, len(work.nodes) - 1
    for end in graph.ends[edge]:
        if nodes[end, _PARENT] < 0:
            count = _reach(work, end, 0, count)
    root, other = _find(nodes, graph.ends[edge, 0]), _find(nodes, graph.ends[edge, 1])
    if root == other:
        return count
    if other == boundary or (root != boundary and nodes[other, _SIZE] > nodes[root, _SIZE]):
        root, other = other, root
    nodes[other, _PARENT] = root
    nodes[root, _SIZE] += nodes[other, _SIZE]
    total = nodes[root, _TOTAL] + nodes[other, _TOTAL]
    nodes[root, _TOTAL] = 0 if root == boundary else total - graph.q if total >= graph.q else total
    if nodes[other, _HEAD] >= 0:
        if nodes[root, _HEAD] < 0:
            nodes[root, _HEAD] = nodes[other, _HEAD]
        else:
            nodes[nodes[root, _TAIL], _NEXT] = nodes[other, _HEAD]
        nodes[root, _TAIL] = nodes[other, _TAIL]
    for end in graph.ends[edge]:
        nodes[end, _DEGREE] += 1
        nodes[end, _LINK] ^= edge  # a leaf's link is its one edge
    return count


@subroutine
def _peel(graph: _Graph, work: _Work, count: int, prediction: Array, charges: Array) -> None:
    nodes, q = work.nodes, graph.q
    for leaf in work.touched[:count]:
        while leaf != len(nodes) - 1 and nodes[leaf, _DEGREE] == 1:
            edge, charge = nodes[leaf, _LINK], nodes[leaf, _CHARGE]
            forward = graph.ends[edge, 0] == leaf
            other = graph.ends[edge, 1 if forward else 0]
            if charge:
                flow = charge if forward else q - charge
                for i in range(len(prediction)):
                    prediction[i] += flow * graph.shifts[edge, i]
                if len(charges):
                    charges[edge] = flow
                nodes[other, _CHARGE] = (nodes[other, _CHARGE] + charge) % q
            nodes[leaf, _DEGREE] = 0
            nodes[other, _DEGREE] -= 1
            nodes[other, _LINK] ^= edge
            leaf = other


@kernel
def _decode(graph: _Graph, work: _Work, syndromes: Array, predictions: Array, status: Array, charges: Array) -> None:
    """Fill predictions (not yet mod q) and status, and charges (shots, edges) unless it has no columns."""
    nodes = work.nodes
    for shot in range(len(syndromes)):
        count, stamp = 0, 0
        for node in range(syndromes.shape[1]):
            if syndromes[shot, node]:
                work.active[count] = node
                count = _reach(work, node, syndromes[shot, node] * graph.scales[node] % graph.q, count)
        growing = count
        while growing:
            stamp, kept = stamp + 1, 0
            for i in range(growing):
                root = _find(nodes, work.active[i])
                if nodes[root, _TOTAL] and nodes[root, _STAMP] != stamp:
                    nodes[root, _STAMP], work.active[kept] = stamp, root
                    kept += 1
            growing = kept
            step, events = _next_events(graph, work, growing, stamp)
            if events == 0:
                break
            for root in work.active[: growing if step else 0]:
                node = nodes[root, _HEAD]
                while node >= 0:
                    nodes[node, _RADIUS] += step
                    node = nodes[node, _NEXT]
            for edge in work.full[:events]:
                count = _join(graph, work, edge, count)
        status[shot] = FAILED if growing else OK
        if not growing:
            _peel(graph, work, count, predictions[shot], charges[shot])
        for node in work.touched[:count]:
            nodes[node, _PARENT] = -1


def _balance(lines: Lines, candidates: list[int]) -> list[int]:
    """A scale for each detector under which the two-detector lines of a likeliest spanning forest conserve charge."""
    q, count = lines.model.dimension, lines.model.num_detectors
    scales, groups = [1] * count, [[node] for node in range(count)]
    for line in candidates:
        span = slice(lines.starts[line], lines.starts[line] + 2)
        (u, v), (a, b) = lines.targets[span].tolist(), lines.coefficients[span].tolist()
        if groups[u] is not groups[v]:
            if len(groups[u]) < len(groups[v]):
                u, v, a, b = v, u, b, a
            factor = -scales[u] * a * pow(scales[v] * b, -1, q)
            for node in groups[v]:
                scales[node], groups[node] = scales[node] * factor % q, groups[u]
                groups[u].append(node)
    return scales


class UnionFind(StatusDecoder):
    """Lines that are no edge, do not conserve charge, or run beside a likelier edge are counted in `left_out`."""

    fast = True

    def __init__(self, model: ErrorModel) -> None:
        self.lines = lines = find_lines(model, "uf")
        q, boundary = model.dimension, model.num_detectors
        seen = np.diff(np.concatenate([[0], np.cumsum(lines.targets < boundary)])[lines.starts])
        ranked = np.argsort(-lines.probabilities.astype(np.float32), kind="stable")
        ranked = ranked[lines.probabilities[ranked] > 0]
        scales = _balance(lines, ranked[seen[ranked] == 2].tolist())
        edges: dict[tuple[int, int], tuple[int, int]] = {}  # ends: (line, the line's charge for a unit flow)
        graphlike = set()
        for line in ranked[seen[ranked] <= 2].tolist():
            span = slice(lines.starts[line], lines.starts[line] + seen[line])
            nodes = lines.targets[span].tolist()
            moved = [scales[node] * value for node, value in zip(nodes, lines.coefficients[span].tolist(), strict=True)]
            if len(nodes) == 1 or sum(moved) % q == 0:
                graphlike.add(line)
                edges.setdefault((nodes[0], nodes[1] if len(nodes) == 2 else boundary), (line, pow(moved[0], -1, q)))
        self._edge_lines, self._units = np.array(list(edges.values()), np.int64).reshape(-1, 2).T
        self.left_out = float(np.delete(lines.probabilities, self._edge_lines).sum())
        # A line beside a likelier edge is not missed: no decoder could tell the two apart.
        self.missing = [line for line in ranked.tolist() if line not in graphlike]
        charges = np.zeros((len(spread(self.missing)), len(seen)), np.int16)
        charges[np.arange(len(charges)), spread(self.missing)] = 1
        self.dropped = lines.effect(charges)

        shifts = np.zeros((len(seen), model.num_observables), np.int64)
        logical = lines.targets >= boundary
        owners = np.repeat(np.arange(len(seen)), np.diff(lines.starts))
        shifts[owners[logical], lines.targets[logical] - boundary] = lines.coefficients[logical]
        strong = model.probabilities.max(initial=0) > 0.5
        probabilities = np.minimum(lines.probabilities[self._edge_lines], 0.98 * (1 - 1 / q) if strong else 0.49)
        weights = np.log((1 - probabilities) * (q - 1) / probabilities)
        lengths = np.maximum(1, np.round(weights * _RESOLUTION / (np.median(weights) if edges else 1)))
        ends = np.array(list(edges), np.int64).reshape(-1, 2)
        halves = np.column_stack(
            [np.vstack([ends, ends[:, ::-1]]), np.tile(np.arange(len(ends)), 2), np.tile(lengths, 2)]
        )
        halves = halves[halves[:, 0] != boundary]
        halves = halves[np.argsort(halves[:, 0], kind="stable")].astype(np.int32)
        self._graph = _Graph(
            np.searchsorted(halves[:, 0], np.arange(boundary + 2)),
            np.ascontiguousarray(halves[:, 1:]),
            ends,
            shifts[self._edge_lines] * self._units[:, None] % q,
            np.array(scales, np.int64),
            q,
        )
        lists = (np.zeros(size + 1, np.int64) for size in (boundary, boundary, len(halves)))
        self._work = _Work(np.full((boundary + 1, 11), -1, np.int32), *lists)

    def _run(self, detectors: Array, edges: int) -> tuple[Array, Array, Array]:
        predictions = np.zeros((len(detectors), self._graph.shifts.shape[1]), np.int64)
        status, flows = np.zeros(len(detectors), np.int8), np.zeros((len(detectors), edges), np.int64)
        _decode(self._graph, self._work, np.ascontiguousarray(detectors), predictions, status, flows)
        return predictions % self._graph.q, status, flows

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        return self._run(detectors, 0)[:2]

    def corrections(self, detectors: Array) -> Array:
        """The charge (shots, lines) that the decoder puts on each of `lines`."""
        charges = np.zeros((len(detectors), len(self.lines.probabilities)), np.int64)
        charges[:, self._edge_lines] = self._run(detectors, len(self._units))[2] * self._units % self._graph.q
        return charges


UF = Declaration(
    UnionFind,
    "Weighted union-find with charges in Z_q: fast, for surface-like codes",
    revision=1,
    seconds=lambda model, faults: 1e-6 * (1 + faults) + 3e-9 * model.num_detectors,
    suits=lambda model: Suitability.NO if UnionFind(model).missing else Suitability.PRACTICAL,
)
