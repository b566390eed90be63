"""The fault distance of a model that is too large to try every set of faults on.

Where the faults form a graph, it is the shortest cycle that shifts an observable. Elsewhere a random search gives an
upper bound, and trying the small sets a lower one.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from qecsim_qudit.algebra.light_words import light_words
from qecsim_qudit.algebra.linear import multiply, row_reduce
from qecsim_qudit.algebra.rows import entry_owners, grouped
from qecsim_qudit.inference.charge_graph import charge_graph
from qecsim_qudit.inference.distance import Distance, fault_distance, has_every_fault
from qecsim_qudit.inference.heralds import without_heralds
from qecsim_qudit.inference.lines import MAX_LINE_DIMENSION, Lines, find_lines
from qecsim_qudit.inference.patterns import paired_pattern
from qecsim_qudit.inference.subspaces import merged
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel

_BUDGET = 20_000_000  # sets of faults
_MOST_SEARCHED = 20_000  # detectors
_DEPTH, _SUM, _EDGE, _PARENT = range(4)


@kernel
def _shortest_cycle(
    starts: Array, halves: Array, root: int, limit: int, q: int, tree: Array, queue: Array, out: Array
) -> int:
    """The length of the shortest closed walk from the root whose shifts do not cancel, if that is below the limit.

    halves has rows (node, edge, shift). tree (nodes, 4) comes with depths of -1. out gets the walk's edges.
    """
    tree[root, _DEPTH], tree[root, _SUM], queue[0], head, tail = 0, 0, root, 0, 1
    while head < tail and 2 * tree[queue[head], _DEPTH] + 1 < limit:
        node, head = queue[head], head + 1
        for half in range(starts[node], starts[node + 1]):
            other, total = halves[half, 0], (tree[node, _SUM] + halves[half, 2]) % q
            if tree[other, _DEPTH] < 0:
                tree[other, _DEPTH], tree[other, _SUM] = tree[node, _DEPTH] + 1, total
                tree[other, _EDGE], tree[other, _PARENT], queue[tail], tail = halves[half, 1], node, other, tail + 1
            elif total != tree[other, _SUM] and tree[node, _DEPTH] + tree[other, _DEPTH] + 1 < limit:
                out[0], limit = halves[half, 1], 1
                for side in range(2):
                    end = other if side else node
                    while end != root:
                        out[limit], end, limit = tree[end, _EDGE], tree[end, _PARENT], limit + 1
    for node in queue[:tail]:
        tree[node, _DEPTH] = -1
    return limit


def _site_edges(lines: Lines) -> tuple[Array, Array, Array] | None:
    """Ends, shifts and a site for each edge, if within each connected part a site is one edge or a triangle.

    A fault of such a site can then do no more for a cycle than one edge does.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph, boundary = charge_graph(lines), lines.model.num_detectors
    if graph.missing or len(graph.lines) < lines.count:
        return None
    ends, shifts = graph.ends[order := np.argsort(graph.lines)], graph.shifts[order]
    inner = ends[ends[:, 1] < boundary]
    parts = connected_components(coo_matrix((np.ones(len(inner)), inner.T), (boundary, boundary)))[1][ends[:, 0]]
    groups: dict[tuple[int, int], list[int]] = defaultdict(list)
    for site, line in zip(lines.owners.tolist(), lines.members.tolist(), strict=True):
        groups[site, parts[line]].append(line)
    sites, thirds = np.zeros(lines.count, np.int64), []
    sites[lines.members] = lines.owners
    for (site, _), own in groups.items():
        if len(own) > 3 or (len(own) > 1 and len(set(ends[own].flat)) != 3):
            return None
        if len(own) == 2 and (ends[own, 1] < boundary).any():
            return None
        thirds += [(site, *own)] * (len(own) == 2)  # two edges to the boundary: their difference closes the triangle
    owners, first, second = np.array(thirds, np.int64).reshape(-1, 3).T
    more = (
        np.column_stack([ends[first, 0], ends[second, 0]]),
        (shifts[first] - shifts[second]) % lines.model.dimension,
    )
    return np.vstack([ends, more[0]]), np.vstack([shifts, more[1]]), np.append(sites, owners)


def _by_cycles(lines: Lines) -> Distance | None:
    if (found := _site_edges(lines)) is None:
        return None
    (ends, shifts, sites), model, nodes = found, lines.model, lines.model.num_detectors + 1
    starts, order = grouped(ends.T.ravel(), nodes)
    tree, queue, out, best = (
        np.full((nodes, 4), -1),
        np.zeros(nodes, np.int64),
        np.zeros(2 * nodes, np.int64),
        2 * nodes,
    )
    for own in shifts.T:
        signed = np.append(own, -own % model.dimension)
        halves = np.column_stack([ends.T[::-1].ravel(), np.tile(np.arange(len(ends)), 2), signed])[order]
        for root in np.unique(ends[own > 0, 0]).tolist():
            best = _shortest_cycle(starts, halves, root, best, model.dimension, tree, queue, out)
    if best == 2 * nodes:
        return None
    exact = all(has_every_fault(model.site(site)[0], model.dimension) for site in sites[out[:best]].tolist())
    return Distance(best, exact, tuple(sorted(model.site_operations[sites[out[:best]]].tolist())) * exact)


def _operation(lines: Lines, line: int, charge: int) -> int | None:
    """Where one fault puts this charge on this line, and does nothing else."""
    model, q, span = lines.model, lines.model.dimension, slice(lines.starts[line], lines.starts[line + 1])
    for site in lines.owners[lines.members == line].tolist():
        channel, targets, responses = model.site(site)
        wanted = np.zeros(len(targets), np.int64)
        wanted[np.searchsorted(targets, lines.targets[span])] = lines.coefficients[span] * charge % q
        if has_every_fault(channel, q) or (multiply(channel.faults(q)[0], responses, q) == wanted).all(axis=1).any():
            return int(model.site_operations[site])
    return None


def _by_search(lines: Lines) -> tuple[int, ...]:
    own, model = np.flatnonzero(lines.probabilities > 0), lines.model
    if not len(own) or model.num_detectors > _MOST_SEARCHED:
        return ()
    for word in light_words(lines.matrix(own), model.num_detectors, model.dimension, min(1000, 20 + len(own)))[:100]:
        found = [_operation(lines, own[c], charge) for c, charge in zip(word.columns, word.coefficients, strict=True)]
        if None not in found:
            return tuple(sorted({operation for operation in found if operation is not None}))
    return ()


def _may_fail_at_once(model: ErrorModel) -> bool:
    """Whether the span of one site shifts an observable and no detector. Lines leave such faults out."""
    model = merged(model)
    owners = entry_owners(model.starts)
    for site in np.unique(owners[model.targets >= model.num_detectors]).tolist():
        _, targets, responses = model.site(site)
        if any(targets[pivot] >= model.num_detectors for pivot in row_reduce(responses, model.dimension)[1]):
            return True
    return False


def bounded_distance(
    model: ErrorModel, bound: int | None = None, search: Callable[[], tuple[int, ...]] | None = None
) -> Distance:
    """Sets of up to `bound` faults are tried, by default as many as is affordable. `search` gives an upper bound."""
    model = without_heralds(model)
    if model.dimension > MAX_LINE_DIMENSION or _may_fail_at_once(model):
        return fault_distance(model, bound or 3)
    lines = find_lines(model, "distance", paired_pattern)
    known = _by_cycles(lines) or Distance(2, False)
    if known.exact:
        return known
    witness = search() if search else _by_search(lines)
    if bound is None:
        budget = _BUDGET // max(1, model.num_targets // 64)
        bound = next((size for size in range(1, 20) if math.comb(lines.model.num_sites, size + 1) > budget), 20)
    tried = fault_distance(model, min(bound, len(witness) - 1) if witness else bound, _BUDGET)
    lower = max(known.value, tried.value)
    if tried.exact or not witness:
        return tried if tried.exact else Distance(lower, False)
    return Distance(len(witness), lower >= len(witness), witness, lower if lower < len(witness) else None)
