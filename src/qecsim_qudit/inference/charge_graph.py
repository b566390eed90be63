"""Lines that shift one or two detectors, as a graph in which charge is conserved.

Detectors are rescaled so that an edge moves charge from one end to the other. The last node is the boundary.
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


def _balance(lines: Lines, candidates: list[int]) -> list[int]:
    """A scale for each detector under which the two-detector lines of a likeliest spanning forest conserve charge."""
    q, count = lines.model.dimension, lines.model.num_detectors
    scales, groups = [1] * count, [[node] for node in range(count)]
    for line in candidates:
        span = slice(lines.starts[line], lines.starts[line] + 2)
        (u, v), (a, b) = lines.targets[span].tolist(), lines.coefficients[span].tolist()
        if groups[u] is not groups[v] and math.gcd(a * b, q) == 1:
            if len(groups[u]) < len(groups[v]):
                u, v, a, b = v, u, b, a
            factor = -scales[u] * a * pow(scales[v] * b, -1, q)
            for node in groups[v]:
                scales[node], groups[node] = scales[node] * factor % q, groups[u]
                groups[u].append(node)
    return scales


def charge_graph(lines: Lines, parallel: bool = True) -> ChargeGraph:
    """Without `parallel`, only the likeliest line between two nodes is an edge."""
    q, boundary, seen, probabilities = (
        lines.model.dimension,
        lines.model.num_detectors,
        lines.degrees,
        lines.probabilities,
    )
    ranked = np.argsort(-probabilities.astype(np.float32), kind="stable")
    ranked = ranked[probabilities[ranked] > 0]
    scales, missing = _balance(lines, ranked[seen[ranked] == 2].tolist()), []
    edges: dict[tuple[int, int, int], tuple[int, int]] = {}  # by its ends: the line and its unit
    for line in ranked.tolist():
        span = slice(lines.starts[line], lines.starts[line] + seen[line])
        nodes = lines.targets[span].tolist()
        moved = [scales[node] * value for node, value in zip(nodes, lines.coefficients[span].tolist(), strict=True)]
        if len(nodes) <= 2 and math.gcd(moved[0], q) == 1 and (len(nodes) == 1 or sum(moved) % q == 0):
            ends = (nodes[0], nodes[1] if len(nodes) == 2 else boundary, line * parallel)
            edges.setdefault(ends, (line, pow(moved[0], -1, q)))
        else:
            missing.append(line)
    own, units = np.array(list(edges.values()), np.int64).reshape(-1, 2).T.copy()
    shifts, logical = np.zeros((lines.count, lines.model.num_observables), np.int64), lines.targets >= boundary
    owners = entry_owners(lines.starts)
    shifts[owners[logical], lines.targets[logical] - boundary] = lines.coefficients[logical]
    nodes = np.array(list(edges), np.int64).reshape(-1, 3)[:, :2].copy()
    return ChargeGraph(own, units, nodes, shifts[own] * units[:, None] % q, np.array(scales, np.int64), missing)
