"""Lines that shift one or two detectors, as a graph in which charge is conserved.

Each detector u is multiplied by a unit, its scale s_u. A line that shifts u by a and v by b then conserves charge if

    s_u a + s_v b = 0 (mod q),

and its charge 1 / (s_u a) is a *unit flow*: it shifts the scaled u by +1 and the scaled v by -1. A line that shifts one
detector is an edge to the boundary, which is the last node and takes any charge.
"""

import math
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.algebra.rows import entry_owners
from qecsim_qudit.inference.lines import Lines
from qecsim_qudit.support.jit import Array


@dataclass(frozen=True)
class ChargeGraph:
    lines: Array  # (edges,) the likeliest first
    units: Array  # (edges,) the line's charge for a unit flow
    ends: Array  # (edges, 2): a unit flow shifts these by +1 and -1
    shifts: Array  # (edges, observables) of a unit flow
    scales: Array  # (detectors,)
    missing: list[int]  # the lines that are no edge, or do not conserve charge


def _likeliest_first(lines: Lines) -> Array:
    """The lines that can be charged. Probabilities are rounded, so that ties do not hang on the order of a sum."""
    probabilities = lines.probabilities
    ranked = np.argsort(-probabilities.astype(np.float32), kind="stable")
    return ranked[probabilities[ranked] > 0]


def _balance(lines: Lines, candidates: list[int]) -> list[int]:
    """A scale for each detector under which the two-detector lines of a likeliest spanning forest conserve charge.

    The forest grows from the candidates in turn, as in Kruskal's algorithm. A line that joins two trees rescales the
    smaller by one factor, which keeps the lines within it balanced.
    """
    q = lines.model.dimension
    scales = [1] * lines.model.num_detectors
    trees = [[node] for node in range(lines.model.num_detectors)]  # the nodes of one tree share one list
    for line in candidates:
        entries = slice(lines.starts[line], lines.starts[line] + 2)
        u, v = lines.targets[entries].tolist()
        a, b = lines.coefficients[entries].tolist()
        if trees[u] is trees[v] or math.gcd(a * b, q) != 1:
            continue
        if len(trees[u]) < len(trees[v]):
            u, v = v, u
            a, b = b, a
        factor = -scales[u] * a * pow(scales[v] * b, -1, q)
        larger = trees[u]
        smaller = trees[v]
        for node in smaller:
            scales[node] = scales[node] * factor % q
            trees[node] = larger
        larger.extend(smaller)
    return scales


def _is_edge(moved: list[int], q: int) -> bool:
    """Whether a line that shifts its scaled detectors by `moved` can carry a unit flow."""
    if len(moved) > 2 or math.gcd(moved[0], q) != 1:
        return False
    return len(moved) == 1 or sum(moved) % q == 0


def _logical_shifts(lines: Lines) -> Array:
    """(lines, observables): how the charge 1 on each line shifts the observables."""
    model = lines.model
    logical = lines.targets >= model.num_detectors
    entry_lines = entry_owners(lines.starts)[logical]
    observables = lines.targets[logical] - model.num_detectors
    shifts = np.zeros((lines.count, model.num_observables), np.int64)
    shifts[entry_lines, observables] = lines.coefficients[logical]
    return shifts


def charge_graph(lines: Lines, parallel: bool = True) -> ChargeGraph:
    """The graph of these lines. Without `parallel`, only the likeliest line between two nodes is an edge."""
    q = lines.model.dimension
    boundary = lines.model.num_detectors
    degrees = lines.degrees
    ranked = _likeliest_first(lines)
    scales = _balance(lines, ranked[degrees[ranked] == 2].tolist())

    edge_lines = []
    edge_units = []
    edge_ends = []
    joined: set[tuple[int, int]] = set()
    missing = []
    for line in ranked.tolist():
        entries = slice(lines.starts[line], lines.starts[line] + degrees[line])
        nodes = lines.targets[entries].tolist()
        coefficients = lines.coefficients[entries].tolist()
        moved = [scales[node] * coefficient for node, coefficient in zip(nodes, coefficients, strict=True)]
        if not _is_edge(moved, q):
            missing.append(line)
            continue
        ends = (nodes[0], nodes[1] if len(nodes) == 2 else boundary)
        if parallel or ends not in joined:
            joined.add(ends)
            edge_lines.append(line)
            edge_units.append(pow(moved[0], -1, q))
            edge_ends.append(ends)

    units = np.array(edge_units, np.int64)
    return ChargeGraph(
        lines=np.array(edge_lines, np.int64),
        units=units,
        ends=np.array(edge_ends, np.int64).reshape(-1, 2),
        shifts=_logical_shifts(lines)[edge_lines] * units[:, None] % q,
        scales=np.array(scales, np.int64),
        missing=missing,
    )
