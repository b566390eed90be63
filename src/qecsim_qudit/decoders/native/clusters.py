"""Weighted union-find with charges in Z_q, on a `ChargeGraph`.

Clusters grow from the lit detectors until each has no net charge or touches the boundary. Peeling their spanning forest
then gives a correction that explains the syndrome.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.rows import grouped
from qecsim_qudit.inference.charge_graph import ChargeGraph
from qecsim_qudit.support.jit import Array, inline, subroutine, wide

# Columns of the node table. A cluster's root holds its charge and the ends of its list of frontier nodes.
_PARENT, _TOTAL, _HEAD, _TAIL, _NEXT, _CHARGE, _DEGREE, _LINK, _RADIUS, _SIZE, _STAMP = range(11)


class Graph(NamedTuple):
    starts: Array  # (nodes + 1,) into neighbours; the last node is the boundary and lists none
    neighbours: Array  # (entries, 3): node, edge, line
    ends: Array  # (edges, 2): charge 1 on an edge shifts these by +1 and -1
    shifts: Array  # (edges, observables)
    scales: Array  # (detectors,)
    q: int


class Clusters(NamedTuple):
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
def _reach(work: Clusters, node: int, charge: int, count: int) -> int:
    row = work.nodes[node]
    row[_PARENT], row[_HEAD], row[_TAIL], row[_NEXT], row[_SIZE] = node, node, node, -1, 1
    row[_TOTAL], row[_CHARGE], row[_DEGREE], row[_LINK], row[_RADIUS], row[_STAMP] = charge, charge, 0, 0, 0, 0
    work.touched[count] = node
    return count + 1


@subroutine
def _next_events(graph: Graph, work: Clusters, lengths: Array, growing: int, stamp: int) -> tuple[int, int]:
    """How far the growing clusters go until edges fill, and how many such edges it lists. Drops enclosed nodes.

    An edge is full when the radii of its two ends add up to its length.
    """
    nodes, step, count = work.nodes, 1 << 30, 0
    for root in work.active[:growing]:
        node, previous = nodes[root, _HEAD], -1
        while node >= 0:
            outward = False
            for entry in range(graph.starts[node], graph.starts[node + 1]):
                other = graph.neighbours[entry, 0]
                gap = wide(lengths[np.uint32(graph.neighbours[entry, 2])]) - nodes[node, _RADIUS]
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
def _join(graph: Graph, work: Clusters, edge: int, count: int) -> int:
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
def _peel(graph: Graph, work: Clusters, count: int, prediction: Array, charges: Array) -> None:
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


@subroutine
def correct(graph: Graph, work: Clusters, lengths: Array, shot: Array, prediction: Array, charges: Array) -> bool:
    """Add to the prediction (not yet mod q), and fill charges (edges,) unless it is empty. lengths is by line.

    Returns whether a correction exists.
    """
    nodes, count, stamp = work.nodes, 0, 0
    for node in range(len(graph.scales)):
        if shot[node]:
            work.active[count] = node
            count = _reach(work, node, shot[node] * graph.scales[node] % graph.q, count)
    growing = count
    while growing:
        stamp, kept = stamp + 1, 0
        for i in range(growing):
            root = _find(nodes, work.active[i])
            if nodes[root, _TOTAL] and nodes[root, _STAMP] != stamp:
                nodes[root, _STAMP], work.active[kept] = stamp, root
                kept += 1
        growing = kept
        step, events = _next_events(graph, work, lengths, growing, stamp)
        if events == 0:
            break
        for root in work.active[: growing if step else 0]:
            node = nodes[root, _HEAD]
            while node >= 0:
                nodes[node, _RADIUS] += step
                node = nodes[node, _NEXT]
        for edge in work.full[:events]:
            count = _join(graph, work, edge, count)
    if not growing:
        _peel(graph, work, count, prediction, charges)
    for node in work.touched[:count]:
        nodes[node, _PARENT] = -1
    return growing == 0


def prepare(edges: ChargeGraph, names: Array, q: int) -> tuple[Graph, Clusters]:
    """`names` is the place of each edge among the lengths."""
    boundary, numbers = len(edges.scales), np.arange(len(edges.ends))
    halves = np.column_stack([np.vstack([edges.ends, edges.ends[:, ::-1]]), np.tile(numbers, 2), np.tile(names, 2)])
    halves = halves[halves[:, 0] != boundary]
    starts, order = grouped(halves[:, 0], boundary + 1)
    graph = Graph(starts, np.ascontiguousarray(halves[order, 1:], np.int32), edges.ends, edges.shifts, edges.scales, q)
    lists = (np.zeros(size + 1, np.int64) for size in (boundary, boundary, len(halves)))
    return graph, Clusters(np.full((boundary + 1, _STAMP + 1), -1, np.int32), *lists)
