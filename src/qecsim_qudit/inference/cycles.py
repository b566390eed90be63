"""The fault distance of a model whose faults form a graph: see `inference.charge_graph`.

A unit flow around a closed walk, which may pass through the boundary, shifts no detector. It shifts an observable by
the sum of the edges' shifts, each with the sign of its direction. The distance is the length of the shortest walk for
which that sum is not zero. A breadth-first tree gives each node the sum along its path from the root, and an edge
u -> v closes such a walk just when

    sum(u) + shift(u -> v) != sum(v) (mod q).
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.rows import grouped
from qecsim_qudit.inference.charge_graph import charge_graph
from qecsim_qudit.inference.distance import Distance, spans_have_every_fault
from qecsim_qudit.inference.lines import Lines
from qecsim_qudit.support.jit import Array, kernel, subroutine

_HEAD, _EDGE, _SHIFT = range(3)  # the columns for an *arc*: an edge, in one of its two directions
_DEPTH, _SUM, _PARENT, _PARENT_EDGE = range(4)  # the columns for a node of the tree


@subroutine
def _append_path(tree: Array, node: int, root: int, walk: Array, length: int) -> int:
    """Put the edges from a node up to the root after walk[:length]. Returns the new length."""
    while node != root:
        walk[length] = tree[node, _PARENT_EDGE]
        length += 1
        node = tree[node, _PARENT]
    return length


@kernel
def _shortest_cycle(
    starts: Array, arcs: Array, root: int, limit: int, q: int, tree: Array, queue: Array, walk: Array
) -> int:
    """The length of the shortest closed walk from the root whose shifts do not cancel, or the limit if that is less.

    The arcs that leave node u are arcs[starts[u]:starts[u + 1]]. tree (nodes, 4) comes with depths of -1, and is left
    so. queue (nodes,) is scratch. `walk` gets the edges, if there are fewer than the limit.
    """
    tree[root, _DEPTH] = 0
    tree[root, _SUM] = 0
    queue[0] = root
    queued = 1
    visited = 0
    while visited < queued:
        node = queue[visited]
        visited += 1
        depth = tree[node, _DEPTH]
        if 2 * depth + 1 >= limit:  # no walk that closes from here on is shorter
            break
        for arc in range(starts[node], starts[node + 1]):
            neighbour = arcs[arc, _HEAD]
            total = (tree[node, _SUM] + arcs[arc, _SHIFT]) % q
            if tree[neighbour, _DEPTH] < 0:
                tree[neighbour, _DEPTH] = depth + 1
                tree[neighbour, _SUM] = total
                tree[neighbour, _PARENT] = node
                tree[neighbour, _PARENT_EDGE] = arcs[arc, _EDGE]
                queue[queued] = neighbour
                queued += 1
            elif total != tree[neighbour, _SUM] and depth + tree[neighbour, _DEPTH] + 1 < limit:
                walk[0] = arcs[arc, _EDGE]
                length = _append_path(tree, node, root, walk, 1)
                limit = _append_path(tree, neighbour, root, walk, length)
    for node in queue[:queued]:
        tree[node, _DEPTH] = -1
    return limit


class _Edges(NamedTuple):
    ends: Array  # (edges, 2)
    shifts: Array  # (edges, observables) of a unit flow from the first end to the second
    sites: Array  # (edges,) one that can cause that flow


def _connected_parts(ends: Array, boundary: int) -> Array:
    """For each edge, a label of its connected part of the graph. The boundary connects nothing."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    inner = ends[ends[:, 1] < boundary]
    adjacency = coo_matrix((np.ones(len(inner)), inner.T), (boundary, boundary))
    _, node_parts = connected_components(adjacency)
    return np.asarray(node_parts[ends[:, 0]])


def _site_edges(lines: Lines) -> _Edges | None:
    """The edges, if every line is one, and within each connected part a site is one edge or a triangle.

    A fault of such a site can then do no more for a cycle than one edge does. Edge i is line i. Where a site has two
    edges to the boundary, their difference closes the triangle, and is an edge after those.
    """
    boundary = lines.model.num_detectors
    graph = charge_graph(lines)
    if graph.missing or len(graph.lines) < lines.count:
        return None
    by_line = np.argsort(graph.lines)
    ends = graph.ends[by_line]
    shifts = graph.shifts[by_line]
    sites = np.zeros(lines.count, np.int64)
    sites[lines.members] = lines.owners

    parts = _connected_parts(ends, boundary)
    by_site_and_part: dict[tuple[int, int], list[int]] = defaultdict(list)
    for site, line in zip(lines.owners.tolist(), lines.members.tolist(), strict=True):
        by_site_and_part[site, parts[line]].append(line)

    open_triangles = []
    for (site, _), edges in by_site_and_part.items():
        if len(edges) == 1:
            continue
        corners = set(ends[edges].flat)
        if len(edges) > 3 or len(corners) != 3:
            return None
        if len(edges) == 2:
            if (ends[edges, 1] < boundary).any():
                return None
            open_triangles.append((site, *edges))

    third_sites, first, second = np.array(open_triangles, np.int64).reshape(-1, 3).T
    third_ends = np.column_stack([ends[first, 0], ends[second, 0]])
    third_shifts = (shifts[first] - shifts[second]) % lines.model.dimension
    return _Edges(
        ends=np.vstack([ends, third_ends]),
        shifts=np.vstack([shifts, third_shifts]),
        sites=np.append(sites, third_sites),
    )


def _shortest_logical_walk(edges: _Edges, nodes: int, q: int) -> Array | None:
    """The edges of the shortest closed walk that shifts some observable, if any does."""
    tails = np.append(edges.ends[:, 0], edges.ends[:, 1])  # of the arcs: all edges forwards, then all backwards
    heads = np.append(edges.ends[:, 1], edges.ends[:, 0])
    arc_edges = np.tile(np.arange(len(edges.ends)), 2)
    starts, by_tail = grouped(tails, nodes)

    too_long = 2 * nodes
    tree = np.full((nodes, 4), -1)
    queue = np.zeros(nodes, np.int64)
    walk = np.zeros(too_long, np.int64)
    length = too_long
    for shifts in edges.shifts.T:  # one observable at a time
        arc_shifts = np.append(shifts, -shifts % q)
        arcs = np.column_stack([heads, arc_edges, arc_shifts])[by_tail]
        roots = np.unique(edges.ends[shifts > 0, 0])  # the walk must take some edge that shifts the observable
        for root in roots.tolist():
            length = _shortest_cycle(starts, arcs, root, length, q, tree, queue, walk)
    return None if length == too_long else walk[:length]


def cycle_distance(lines: Lines) -> Distance | None:
    """The fault distance, or None if the lines form no graph, or no cycle shifts an observable.

    It is a lower bound if the cycle has a site that lacks some faults of its span.
    """
    model = lines.model
    edges = _site_edges(lines)
    if edges is None:
        return None
    walk = _shortest_logical_walk(edges, model.num_detectors + 1, model.dimension)
    if walk is None:
        return None
    sites = edges.sites[walk]
    if not spans_have_every_fault(model, sites):
        return Distance(len(walk), exact=False)
    return Distance(len(walk), exact=True, operations=tuple(sorted(model.site_operations[sites].tolist())))
