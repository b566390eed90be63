"""How sure union-find is: the length of the shortest logical cycle, where the clusters are free to cross.

Another logical class differs from the answer by such a cycle, and has to pay for the part of it that no cluster covers
(Meister, Pattison and Preskill, arXiv:2405.07433). Dijkstra's search notes what each shortest path does to the
observables. An edge that joins two paths which disagree closes a logical cycle, so this works at any q.

A search from the boundary starts with the paths of a quiet shot and changes only what the clusters shorten, so its cost
follows the faults. A graph with *handles*, such as the toric code's, has logical cycles that avoid the boundary, and is
searched from each lit detector too.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.decoders.native.clusters import EDGE, LENGTH, NODE, RADIUS, Clusters, Graph, empty_clusters
from qecsim_qudit.support.jit import Array, inline, kernel, subroutine, wide

FAR = 1 << 28
_NODE_BITS = 32
_SAMPLED_ROOTS = 32  # in a quiet shot, the shortest cycle around a handle is sought from so many nodes


class Paths(NamedTuple):
    """From one root. Between searches they are the `start_` ones."""

    distances: Array  # (nodes,)
    shifts: Array  # (nodes, observables)
    start_distances: Array
    start_shifts: Array


class Gaps(NamedTuple):
    quiet: Paths  # from the boundary, in a shot with no fault
    blank: Paths  # with no node reached
    edge_of_boundary: Array  # the nodes that have an edge to it
    on_handles: Array  # (nodes,) whether its part of the graph has a handle
    heap: Array  # of distance << _NODE_BITS | node
    changed: Array  # the nodes whose paths were changed
    sizes: Array  # (2,) of those two


@inline
def _push(gaps: Gaps, entry: int) -> None:
    heap = gaps.heap
    place = gaps.sizes[0]
    gaps.sizes[0] += 1
    while place and heap[(place - 1) >> 1] > entry:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = entry


@inline
def _pop(gaps: Gaps) -> int:
    heap = gaps.heap
    least = wide(heap[0])
    gaps.sizes[0] -= 1
    size = gaps.sizes[0]
    last = heap[size]
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= last:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = last
    return least


@inline
def _uncovered(graph: Graph, clusters: Clusters, lengths: Array, node: int, entry: int) -> int:
    """The length of an edge outside the clusters."""
    other = graph.neighbours[entry, NODE]
    length = wide(lengths[np.uint32(graph.neighbours[entry, LENGTH])])
    return max(0, length - wide(clusters.nodes[node, RADIUS]) - wide(clusters.nodes[other, RADIUS]))


@inline
def _shift_across(graph: Graph, paths: Paths, source: int, edge: int, observable: int) -> int:
    """What the path to a node, and then one of its edges, does to an observable."""
    shift = wide(graph.shifts[edge, observable])
    shift = wide(paths.shifts[source, observable]) + (shift if graph.ends[edge, 0] == source else graph.q - shift)
    return shift - graph.q if shift >= graph.q else shift


@inline
def _set_distance(gaps: Gaps, paths: Paths, node: int, distance: int) -> None:
    if paths.distances[node] == paths.start_distances[node]:
        gaps.changed[gaps.sizes[1]] = node
        gaps.sizes[1] += 1
    paths.distances[node] = distance


@inline
def _extend(graph: Graph, gaps: Gaps, paths: Paths, source: int, edge: int, node: int, distance: int) -> None:
    _set_distance(gaps, paths, node, distance)
    for observable in range(paths.shifts.shape[1]):
        paths.shifts[node, observable] = _shift_across(graph, paths, source, edge, observable)


@inline
def _disagree(graph: Graph, paths: Paths, source: int, edge: int, node: int) -> bool:
    differs = False
    for observable in range(paths.shifts.shape[1]):
        differs |= paths.shifts[node, observable] != _shift_across(graph, paths, source, edge, observable)
    return differs


@subroutine
def _search(
    graph: Graph, clusters: Clusters, lengths: Array, gaps: Gaps, paths: Paths, seeds: Array, shortest: int
) -> int:
    """The shortest logical cycle through the root, if it beats `shortest`. Only edges of the seeds may be shorter than
    the paths take them to be. Both ends of a cycle's middle edge lie within half its length, so no more is searched."""
    boundary = len(paths.distances) - 1
    gaps.sizes[0] = 0
    for seed in seeds:
        if seed == boundary:
            continue
        for entry in range(graph.starts[seed], graph.starts[seed + 1]):
            other = wide(graph.neighbours[entry, NODE])
            distance = paths.distances[other] + _uncovered(graph, clusters, lengths, seed, entry)
            if distance < paths.distances[seed]:
                _extend(graph, gaps, paths, other, wide(graph.neighbours[entry, EDGE]), seed, distance)
        if 2 * paths.distances[seed] < shortest:
            _push(gaps, (wide(paths.distances[seed]) << _NODE_BITS) | seed)
    while gaps.sizes[0]:
        popped = _pop(gaps)
        node = popped & ((1 << _NODE_BITS) - 1)
        here = popped >> _NODE_BITS
        if 2 * here >= shortest:
            break
        if here > paths.distances[node]:  # a shorter path to it has come up since
            continue
        for entry in range(graph.starts[node], graph.starts[node + 1]):
            other = wide(graph.neighbours[entry, NODE])
            edge = wide(graph.neighbours[entry, EDGE])
            distance = here + _uncovered(graph, clusters, lengths, node, entry)
            around = distance + paths.distances[other]
            if around < shortest and _disagree(graph, paths, node, edge, other):
                shortest = around
            if distance < paths.distances[other] and 2 * distance < shortest and other != boundary:
                _extend(graph, gaps, paths, node, edge, other, distance)
                _push(gaps, (distance << _NODE_BITS) | other)
    return shortest


@inline
def _restore(gaps: Gaps, paths: Paths) -> None:
    for node in gaps.changed[: gaps.sizes[1]]:
        paths.distances[node] = paths.start_distances[node]
        for observable in range(paths.shifts.shape[1]):
            paths.shifts[node, observable] = paths.start_shifts[node, observable]
    gaps.sizes[1] = 0


@subroutine
def shortest_cycle(
    graph: Graph, clusters: Clusters, lengths: Array, gaps: Gaps, seeds: Array, lit: Array, from_quiet: bool, most: int
) -> int:
    """The gap, or `most` if it is larger. `from_quiet` says that the lengths are those of a quiet shot, and `seeds`
    are then the nodes that the clusters have reached."""
    paths = gaps.quiet if from_quiet else gaps.blank
    if not from_quiet:
        _set_distance(gaps, paths, len(paths.distances) - 1, 0)
    shortest = _search(graph, clusters, lengths, gaps, paths, seeds if from_quiet else gaps.edge_of_boundary, most)
    _restore(gaps, paths)
    for i in range(len(lit)):
        if gaps.on_handles[lit[i]]:
            _set_distance(gaps, gaps.blank, lit[i], 0)
            shortest = _search(graph, clusters, lengths, gaps, gaps.blank, lit[i : i + 1], shortest)
            _restore(gaps, gaps.blank)
    return shortest


@kernel
def _quiet_gap(graph: Graph, clusters: Clusters, lengths: Array, gaps: Gaps, roots: Array) -> int:
    """Fill in the quiet paths, as far as half of the shortest cycle, which is returned."""
    blank = gaps.blank
    _set_distance(gaps, blank, len(blank.distances) - 1, 0)
    shortest = _search(graph, clusters, lengths, gaps, blank, gaps.edge_of_boundary, FAR)
    for node in range(len(blank.distances)):
        gaps.quiet.start_distances[node] = blank.distances[node]
        gaps.quiet.distances[node] = blank.distances[node]
        for observable in range(blank.shifts.shape[1]):
            gaps.quiet.start_shifts[node, observable] = blank.shifts[node, observable]
            gaps.quiet.shifts[node, observable] = blank.shifts[node, observable]
    _restore(gaps, blank)
    return shortest_cycle(graph, clusters, lengths, gaps, roots[:0], roots, True, shortest)


class Parts(NamedTuple):
    """The connected parts of a graph without its boundary."""

    matters: Array  # (detectors,) whether its part shifts an observable, or has no boundary and so can fail
    handle_nodes: Array  # one end of each edge that closes a logical cycle within a part
    on_handles: Array  # (detectors,)


def find_parts(graph: Graph) -> Parts:
    """Walk each part, and note what the walk to each node does to the observables."""
    detectors = len(graph.scales)
    starts = graph.starts.tolist()
    neighbours = graph.neighbours[:, [NODE, EDGE]].tolist()
    shifting = graph.shifts.any(axis=1)
    parts = np.full(detectors + 1, -1)
    walked = np.zeros((detectors + 1, graph.shifts.shape[1]), np.int64)
    for root in range(detectors):
        pending = [root] if parts[root] < 0 else []
        parts[pending] = root
        for node in pending:
            for other, edge in neighbours[starts[node] : starts[node + 1]]:
                if other != detectors and parts[other] < 0:
                    sign = 1 if graph.ends[edge, 0] == node else -1
                    parts[other] = root
                    walked[other] = walked[node] + sign * graph.shifts[edge]
                    pending.append(other)
    first, second = graph.ends.T
    mismatched = ((walked[first] + graph.shifts - walked[second]) % graph.q).any(axis=1)
    handle_nodes = first[mismatched & (second != detectors)]
    bounded = np.isin(parts[:-1], parts[first[second == detectors]])
    logical = np.isin(parts[:-1], parts[first[shifting]])
    return Parts(logical | ~bounded, handle_nodes, np.isin(parts[:-1], parts[handle_nodes]))


def _blank_paths(graph: Graph) -> Paths:
    distances = np.full(len(graph.scales) + 1, FAR, np.int32)
    shifts = np.zeros((len(distances), graph.shifts.shape[1]), np.int32)
    return Paths(distances, shifts, distances.copy(), shifts.copy())


def prepare_gaps(graph: Graph, parts: Parts, lengths: Array) -> tuple[Gaps, int]:
    """The room for searches, and the gap of a quiet shot with these lengths. That is FAR if it has no logical cycle."""
    boundary = len(graph.scales)
    edge_of_boundary = np.unique(graph.ends[graph.ends[:, 1] == boundary, 0])
    gaps = Gaps(
        quiet=_blank_paths(graph),
        blank=_blank_paths(graph),
        edge_of_boundary=edge_of_boundary[parts.matters[edge_of_boundary]],
        on_handles=parts.on_handles,
        heap=np.zeros(2 * len(graph.neighbours) + boundary + 1, np.int64),
        changed=np.zeros(boundary + 1, np.int64),
        sizes=np.zeros(2, np.int64),
    )
    roots = np.unique(parts.handle_nodes)
    roots = np.ascontiguousarray(roots[:: 1 + len(roots) // _SAMPLED_ROOTS])
    return gaps, int(_quiet_gap(graph, empty_clusters(graph), lengths, gaps, roots))
