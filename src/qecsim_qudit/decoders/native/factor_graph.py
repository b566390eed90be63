"""The graph that belief propagation runs on: nodes, which take values, and sums, which constrain them.

Many sites charge the same line. Joined straight to its detectors they would form short cycles, around which BP counts
the same evidence again and again. So each line is one node on its detectors, and a sum of its own ties its charge to
those that the sites give it. A line that is the whole of its only site needs no such sum.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from qecsim_qudit.decoders.native.lines import Factor, Lines
from qecsim_qudit.inference.subspaces import mixing_probability
from qecsim_qudit.support.jit import Array


class FactorGraph(NamedTuple):
    """A node is quiet, all zeros, with probability 1 - mixing. Otherwise each of its factors draws one of its terms."""

    node_starts: Array  # (nodes + 1,) into factors
    mixing: Array  # (nodes,)
    node_lines: Array  # (nodes,) the line whose charge is the number of the node's term, or -1 for a site
    factors: Array  # (factors, 5): first edge, edges, first term, terms, first value
    values: Array  # for each term, its value on each edge of the factor
    weights: Array  # (terms,)
    sum_starts: Array  # (sums + 1,) into sum_edges; the first sums are the detectors
    sum_edges: Array


class _Builder:
    def __init__(self) -> None:
        self.nodes: list[tuple[float, int]] = []
        self.node_starts = [0]
        self.factors: list[tuple[int, ...]] = []
        self.edge_sums: list[int] = []
        self.tables: dict[object, tuple[int, int, int]] = {}  # (first term, terms, first value)
        self.values: list[Array] = [np.zeros(0, np.int64)]
        self.weights: list[Array] = [np.zeros(0)]

    def add_table(self, key: object, values: Array, weights: Array) -> None:
        self.tables[key] = (sum(map(len, self.weights)), len(weights), sum(map(len, self.values)))
        self.values.append(values.ravel())
        self.weights.append(weights)

    def add_node(self, mixing: float, line: int, factors: list[tuple[object, list[int]]]) -> None:
        for key, sums in factors:
            self.factors.append((len(self.edge_sums), len(sums), *self.tables[key]))
            self.edge_sums += sums
        self.nodes.append((mixing, line))
        self.node_starts.append(len(self.factors))

    def finish(self, sums: int) -> FactorGraph:
        edge_sums = np.array(self.edge_sums, np.int64)
        return FactorGraph(
            np.array(self.node_starts, np.int64),
            np.array([mixing for mixing, _ in self.nodes], np.float32),
            np.array([line for _, line in self.nodes], np.int64),
            np.array(self.factors, np.int64).reshape(-1, 5),
            np.concatenate(self.values),
            np.concatenate(self.weights).astype(np.float32),
            np.searchsorted(np.sort(edge_sums), np.arange(sums + 1)),
            np.argsort(edge_sums, kind="stable"),
        )


def factor_graph(lines: Lines) -> FactorGraph:
    model, q, builder = lines.model, lines.model.dimension, _Builder()
    mixing = [min(mixing_probability(channel, q), 0.999) for channel in model.channels]
    users = Counter(line for own in lines.site_lines for line in own)
    alone: dict[int, tuple[float, Factor]] = {}
    sums: dict[int, int] = {}
    for channel, pattern, own in zip(model.site_channels.tolist(), lines.site_patterns, lines.site_lines, strict=True):
        factors = lines.patterns[pattern].factors
        if len(own) == 1 and users[own[0]] == 1 and factors:
            alone[own[0]] = (mixing[channel], factors[0])
            continue
        ties: list[tuple[object, list[int]]] = []
        for factor in factors:
            if id(factor) not in builder.tables:
                builder.add_table(id(factor), factor.charges, factor.weights)
            ties.append((id(factor), [sums.setdefault(own[i], model.num_detectors + len(sums)) for i in factor.lines]))
        builder.add_node(mixing[channel], -1, ties)
    for line in sorted([*alone, *sums]):
        span = slice(lines.starts[line], lines.starts[line + 1])
        detectors = [target for target in lines.targets[span].tolist() if target < model.num_detectors]
        coefficients = (*lines.coefficients[span][: len(detectors)].tolist(), *[q - 1] * (line in sums))
        weight, own_factor = alone.get(line, (1.0, None))
        if (key := (coefficients, id(own_factor))) not in builder.tables:
            prior = np.ones(q) if own_factor is None else np.bincount(own_factor.charges[:, 0], own_factor.weights, q)
            builder.add_table(key, np.outer(np.arange(q), coefficients) % q, prior)
        builder.add_node(weight, line, [(key, [*detectors, sums[line]] if line in sums else detectors)])
    return builder.finish(model.num_detectors + len(sums))
