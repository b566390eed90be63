"""Weighted union-find with charges in Z_q, on a `ChargeGraph`.

Clusters grow from the lit detectors until each has no net charge or touches the boundary. Peeling their spanning forest
then gives a correction that explains the syndrome.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.rows import grouped
from qecsim_qudit.inference.charge_graph import ChargeGraph
from qecsim_qudit.support.jit import Array, inline, subroutine, wide

# The columns of the table of nodes.
PARENT = 0  # toward its cluster's root, or -1 if no cluster has reached it
RADIUS = 1  # how far it has grown along each of its edges
_TOTAL = 2  # at a root: the cluster's charge
_HEAD = 3  # at a root: the first and the last of the cluster's list of frontier nodes
_TAIL = 4
_NEXT = 5  # in that list
_CHARGE = 6  # its own, and while peeling, what has flowed to it
_DEGREE = 7  # in the forest
_LINK = 8  # the exclusive or of its edges in the forest, so a leaf's one edge
_SIZE = 9  # at a root
_STAMP = 10  # at a root: the last step in which the cluster grew
_COLUMNS = 11
# The columns of `Graph.neighbours`.
NODE, EDGE, LENGTH = range(3)
_FAR = 1 << 30


class Graph(NamedTuple):
    starts: Array  # (nodes + 1,) into neighbours; the last node is the boundary and lists none
    neighbours: Array  # (entries, 3): the node, the edge, and the edge's place among the lengths
    ends: Array  # (edges, 2): charge 1 on an edge shifts these by +1 and -1
    shifts: Array  # (edges, observables)
    scales: Array  # (detectors,)
    watched: Array  # rows (detector, its column in a shot)
    q: int


class Clusters(NamedTuple):
    nodes: Array  # (nodes, _COLUMNS)
    reached: Array  # the nodes that clusters have reached, the lit ones first
    growing: Array  # the roots of the growing clusters
    full: Array  # (entries,) edges that have just filled


class Growth(NamedTuple):
    lit: int  # the first so many in `reached`
    reached: int
    succeeded: bool  # whether every cluster lost its charge


@inline
def _find(nodes: Array, node: int) -> int:
    while nodes[node, PARENT] != node:
        nodes[node, PARENT] = nodes[nodes[node, PARENT], PARENT]
        node = nodes[node, PARENT]
    return node


@inline
def _reach(clusters: Clusters, node: int, charge: int, count: int) -> int:
    """Make a node a cluster of its own. Returns the new number of reached nodes."""
    row = clusters.nodes[node]
    row[PARENT] = node
    row[RADIUS] = 0
    row[_TOTAL] = charge
    row[_HEAD] = node
    row[_TAIL] = node
    row[_NEXT] = -1
    row[_CHARGE] = charge
    row[_DEGREE] = 0
    row[_LINK] = 0
    row[_SIZE] = 1
    row[_STAMP] = 0
    clusters.reached[count] = node
    return count + 1


@subroutine
def _next_events(graph: Graph, clusters: Clusters, lengths: Array, growing: int, stamp: int) -> tuple[int, int]:
    """How far the growing clusters go until edges fill, and how many such edges it lists. Drops enclosed nodes.

    An edge is full when the radii of its two ends add up to its length.
    """
    nodes = clusters.nodes
    step = _FAR
    count = 0
    for root in clusters.growing[:growing]:
        node = nodes[root, _HEAD]
        previous = -1
        while node >= 0:
            is_frontier = False
            for entry in range(graph.starts[node], graph.starts[node + 1]):
                other = graph.neighbours[entry, NODE]
                gap = wide(lengths[np.uint32(graph.neighbours[entry, LENGTH])]) - nodes[node, RADIUS]
                if nodes[other, PARENT] >= 0:
                    other_root = _find(nodes, other)
                    if other_root == root:
                        continue
                    gap -= nodes[other, RADIUS]
                    if nodes[other_root, _STAMP] == stamp:  # it closes from both ends
                        gap = (gap + 1) >> 1
                is_frontier = True
                if gap < step:
                    step = gap
                    count = 0
                if gap == step:
                    clusters.full[count] = graph.neighbours[entry, EDGE]
                    count += 1
            following = nodes[node, _NEXT]
            if is_frontier:
                previous = node
            elif previous < 0:
                nodes[root, _HEAD] = following
            else:
                nodes[previous, _NEXT] = following
            node = following
        nodes[root, _TAIL] = previous
    return max(step, 0), count


@inline
def _append_frontier(nodes: Array, root: int, other: int) -> None:
    if nodes[other, _HEAD] < 0:
        return
    if nodes[root, _HEAD] < 0:
        nodes[root, _HEAD] = nodes[other, _HEAD]
    else:
        nodes[nodes[root, _TAIL], _NEXT] = nodes[other, _HEAD]
    nodes[root, _TAIL] = nodes[other, _TAIL]


@subroutine
def _join(graph: Graph, clusters: Clusters, edge: int, count: int) -> int:
    """Add a full edge to the forest if it joins two clusters. Returns the new number of reached nodes."""
    nodes = clusters.nodes
    boundary = len(nodes) - 1
    for end in graph.ends[edge]:
        if nodes[end, PARENT] < 0:
            count = _reach(clusters, end, 0, count)
    root = _find(nodes, graph.ends[edge, 0])
    other = _find(nodes, graph.ends[edge, 1])
    if root == other:
        return count
    if other == boundary or (root != boundary and nodes[other, _SIZE] > nodes[root, _SIZE]):
        root, other = other, root
    nodes[other, PARENT] = root
    nodes[root, _SIZE] += nodes[other, _SIZE]
    if root != boundary:  # which takes up any charge
        total = nodes[root, _TOTAL] + nodes[other, _TOTAL]
        nodes[root, _TOTAL] = total - graph.q if total >= graph.q else total
    _append_frontier(nodes, root, other)
    for end in graph.ends[edge]:
        nodes[end, _DEGREE] += 1
        nodes[end, _LINK] ^= edge
    return count


@inline
def _keep_charged(clusters: Clusters, growing: int, stamp: int) -> int:
    """Shorten the list of growing clusters to the distinct roots that still have a charge, and stamp those."""
    nodes = clusters.nodes
    kept = 0
    for i in range(growing):
        root = _find(nodes, clusters.growing[i])
        if nodes[root, _TOTAL] and nodes[root, _STAMP] != stamp:
            nodes[root, _STAMP] = stamp
            clusters.growing[kept] = root
            kept += 1
    return kept


@subroutine
def grow(graph: Graph, clusters: Clusters, lengths: Array, shot: Array) -> Growth:
    """Grow the clusters of a shot. They stand until `release`."""
    nodes = clusters.nodes
    count = 0
    for i in range(len(graph.watched)):
        value = shot[np.uint32(graph.watched[i, 1])]
        if value:
            node = wide(graph.watched[i, 0])
            clusters.growing[count] = node
            count = _reach(clusters, node, value * graph.scales[node] % graph.q, count)
    lit = count
    growing = count
    stamp = 0
    while growing:
        stamp += 1
        growing = _keep_charged(clusters, growing, stamp)
        step, events = _next_events(graph, clusters, lengths, growing, stamp)
        if events == 0:
            break
        for root in clusters.growing[:growing]:
            node = nodes[root, _HEAD]
            while step and node >= 0:
                nodes[node, RADIUS] += step
                node = nodes[node, _NEXT]
        for edge in clusters.full[:events]:
            count = _join(graph, clusters, edge, count)
    return Growth(lit, count, growing == 0)


@subroutine
def peel(graph: Graph, clusters: Clusters, reached: int, prediction: Array, flows: Array) -> None:
    """Add the correction's shifts to the prediction, not yet mod q. Fill flows (edges,) with it, if it has room."""
    nodes = clusters.nodes
    boundary = len(nodes) - 1
    for leaf in clusters.reached[:reached]:
        while leaf != boundary and nodes[leaf, _DEGREE] == 1:
            edge = nodes[leaf, _LINK]
            charge = nodes[leaf, _CHARGE]
            forward = graph.ends[edge, 0] == leaf
            other = graph.ends[edge, 1 if forward else 0]
            if charge:
                flow = charge if forward else graph.q - charge
                for i in range(len(prediction)):
                    prediction[i] += flow * graph.shifts[edge, i]
                if len(flows):
                    flows[edge] = flow
                nodes[other, _CHARGE] = (nodes[other, _CHARGE] + charge) % graph.q
            nodes[leaf, _DEGREE] = 0
            nodes[other, _DEGREE] -= 1
            nodes[other, _LINK] ^= edge
            leaf = other


@inline
def release(clusters: Clusters, reached: int) -> None:
    for node in clusters.reached[:reached]:
        clusters.nodes[node, PARENT] = -1
        clusters.nodes[node, RADIUS] = 0


def cluster_graph(edges: ChargeGraph, places: Array, watched: Array, q: int) -> Graph:
    """`places` has each edge's among the lengths. `watched` has rows (detector, its column in a shot)."""
    boundary = len(edges.scales)
    both_ways = np.vstack([edges.ends, edges.ends[:, ::-1]])
    halves = np.column_stack([both_ways, np.tile(np.arange(len(edges.ends)), 2), np.tile(places, 2)])
    halves = halves[halves[:, 0] != boundary]
    starts, order = grouped(halves[:, 0], boundary + 1)
    neighbours = np.ascontiguousarray(halves[order, 1:], np.int32)
    return Graph(starts, neighbours, edges.ends, edges.shifts, edges.scales, np.ascontiguousarray(watched, np.int32), q)


def empty_clusters(graph: Graph) -> Clusters:
    count = len(graph.scales) + 1
    nodes = np.zeros((count, _COLUMNS), np.int32)
    nodes[:, PARENT] = -1
    return Clusters(
        nodes=nodes,
        reached=np.zeros(count, np.int64),
        growing=np.zeros(count, np.int64),
        full=np.zeros(len(graph.neighbours) + 1, np.int64),
    )
