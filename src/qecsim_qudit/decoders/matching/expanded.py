"""The expanded graph, which lets binary decoders read a qudit error model.

A detector becomes q - 1 nodes, one for each nonzero value. Each power of a generator that shifts one or two detectors
is an edge, and any other fault is a hyperedge that splits into edges. Two faults that meet at a detector add mod q,
which no path through these nodes represents: so for q > 2 the graph is sound up to distance 3 only.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_matrix

from qecsim_qudit.algebra.modular import require_prime
from qecsim_qudit.decoders.protocol import DecoderWarning, spread
from qecsim_qudit.inference.distance import fault_distance
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array

Nodes = tuple[int, ...]
Shift = tuple[int, ...]
_Edges = dict[Nodes, Shift]
_MAX_SPLIT_NODES = 12
_ITERATIONS = 20
_TOP_PRIOR = 0.02
_MAX_SERIAL_WORK = 20_000


@dataclass
class Column:
    """The single faults that light the same nodes and have the likeliest logical shift among those."""

    nodes: Nodes
    shift: Shift
    probability: float
    site: int


@dataclass(frozen=True)
class ExpandedGraph:
    num_nodes: int
    edges: list[Nodes]
    shifts: Array  # (edges, observables)
    columns: list[Column]  # the likeliest first
    splits: list[list[int]]  # the edges of each column
    left_out: float  # the summed probability of faults with no column
    unsplit: list[Column]  # those among them that do not split into edges

    def edge_probabilities(self) -> Array:
        total = np.zeros(len(self.edges))
        for column, split in zip(self.columns, self.splits, strict=True):
            total[split] += column.probability * (1 - 2 * total[split])
        return total


def check_model(model: ErrorModel, name: str) -> None:
    """Refuse a composite dimension, and warn where the graph is unsound."""
    require_prime(model.dimension, f"decoder '{name}'")
    if (
        model.dimension > 2
        and len(model.active_sites)
        and model.num_observables
        and not fault_distance(model, 3, budget=300_000).operations
    ):
        warnings.warn(
            f"decoder '{name}' uses the expanded graph, sound only up to distance 3: two faults that meet at a "
            f"detector add mod {model.dimension}, but paths in the graph add mod 2. No logical error of 3 faults or "
            "fewer was found in this model, so expect needless failures. Use 'bp', 'uf' or 'auto'.",
            DecoderWarning,
            stacklevel=4,
        )


def expand(detectors: Array, q: int) -> Array:
    """Detector shifts (..., detectors) as bits (..., nodes)."""
    bits = detectors[..., None] == np.arange(1, q, dtype=detectors.dtype)
    return bits.reshape(*detectors.shape[:-1], -1).view(np.uint8)


def probes(model: ErrorModel, dropped: Sequence[Column]) -> Array:
    """Some of the columns, as shots (faults, targets)."""
    rows = np.zeros((len(spread(dropped)), model.num_targets), np.int64)
    for row, column in zip(rows, spread(dropped), strict=True):
        detectors, values = np.divmod(column.nodes, model.dimension - 1)
        row[detectors], row[model.num_detectors :] = values + 1, column.shift
    return rows


def incidence(node_sets: Sequence[Nodes], num_nodes: int) -> csc_matrix:
    rows = [node for nodes in node_sets for node in nodes]
    starts = np.cumsum([0, *map(len, node_sets)])
    return csc_matrix((np.ones(len(rows), np.uint8), rows, starts), shape=(num_nodes, len(node_sets)))


def tempered(priors: Array) -> Array:
    """Priors for BP: the model's ratios, scaled so that the largest is _TOP_PRIOR whatever p is.

    On this dense graph BP oscillates and misses single errors if the priors are large or tiny. With `schedule`,
    a top prior of 0.01 to 0.03 corrects them all on the five-qudit code for q = 2 to 11.
    """
    return np.round(priors * (_TOP_PRIOR / priors.max(initial=1e-300)), 13)


def schedule(matrix: csc_matrix, iterations: int | None) -> tuple[str, int]:
    """BP's schedule and its iterations.

    The serial schedule oscillates less and settles within a few iterations, but in ldpc each costs the square of every
    node's degree. So it is used on small graphs, and by default for as many iterations as are cheap.
    """
    work = int((np.bincount(matrix.indices) ** 2).sum())
    serial = work <= _MAX_SERIAL_WORK
    if iterations is None:
        iterations = min(_ITERATIONS, 2 * _MAX_SERIAL_WORK // max(work, 1)) if serial else _ITERATIONS
    return "serial" if serial else "parallel", whole("iterations", iterations, 1, 10**6)


def _effects(model: ErrorModel, targets: Array, shifts: Array) -> Iterable[tuple[Nodes, Shift]]:
    q, seen = model.dimension, targets < model.num_detectors
    nodes = np.where(shifts[:, seen] > 0, targets[seen].astype(np.int64) * (q - 1) + shifts[:, seen] - 1, -1)
    logical = np.zeros((len(shifts), model.num_observables), np.int64)
    logical[:, targets[~seen] - model.num_detectors] = shifts[:, ~seen]
    return zip((tuple(n for n in row if n >= 0) for row in nodes.tolist()), map(tuple, logical.tolist()), strict=True)


def columns(model: ErrorModel) -> tuple[list[Column], float]:
    """The columns, likeliest first, and the probability of faults that are unseen or lose to another shift."""
    found: dict[Nodes, dict[Shift, Column]] = defaultdict(dict)
    for site, targets, shifts, weights in model.single_faults():
        for (nodes, shift), weight in zip(_effects(model, targets, shifts), weights.tolist(), strict=True):
            if shift in found[nodes]:
                found[nodes][shift].probability += weight
            else:
                found[nodes][shift] = Column(nodes, shift, weight, site)
    left_out = sum(column.probability for column in found.pop((), {}).values() if any(column.shift))
    best = []
    for rivals in found.values():
        ranked = sorted(rivals.values(), key=_rank)
        best.append(ranked[0])
        left_out += sum(column.probability for column in ranked[1:])
    return sorted(best, key=_rank), left_out


def _rank(column: Column) -> float:
    return -float(np.float32(column.probability))  # rounded, so that ties do not hang on the order of a sum


def _split(nodes: Nodes, shift: Shift, edges: _Edges, q: int) -> list[Nodes] | None:
    """Disjoint edges that cover the nodes and whose shifts add up to `shift`. Pairs are tried before boundary edges."""
    if not nodes:
        return None if any(shift) else []
    for part in [*((nodes[0], other) for other in nodes[1:]), nodes[:1]]:
        if part in edges:
            rest = tuple(node for node in nodes if node not in part)
            found = _split(rest, tuple((a - b) % q for a, b in zip(shift, edges[part], strict=True)), edges, q)
            if found is not None:
                return [part, *found]
    return None


def expanded_graph(model: ErrorModel) -> ExpandedGraph:
    q = model.dimension
    candidates, left_out = columns(model)
    likeliest = {column.nodes: column.shift for column in candidates if len(column.nodes) <= 2}
    own_edges: dict[int, _Edges] = {}
    for site in model.active_sites.tolist():
        _, targets, responses = model.site(site)
        powers = (responses[:, None] * np.arange(1, q)[:, None] % q).reshape(-1, len(targets))
        effects = _effects(model, targets, powers)
        own_edges[site] = {n: s for n, s in effects if 0 < len(n) <= 2 and likeliest.get(n, s) == s}
    edges = {nodes: shift for own in own_edges.values() for nodes, shift in own.items()}

    def split(column: Column) -> list[Nodes] | None:
        if edges.get(column.nodes) == column.shift:
            return [column.nodes]
        if len(column.nodes) > _MAX_SPLIT_NODES:
            return None
        agreed = {nodes: shift for nodes, shift in own_edges[column.site].items() if edges[nodes] == shift}
        return _split(column.nodes, column.shift, agreed, q) or _split(column.nodes, column.shift, edges, q)

    for column in candidates:
        if len(column.nodes) <= 2 and split(column) is None:
            edges[column.nodes] = column.shift
    numbers: dict[Nodes, int] = {}
    kept, splits, unsplit = [], [], []
    for column in candidates:
        parts = split(column)
        if parts is None:
            left_out += column.probability
            unsplit.append(column)
        else:
            kept.append(column)
            splits.append([numbers.setdefault(part, len(numbers)) for part in parts])
    shifts = np.array([edges[nodes] for nodes in numbers], np.int64).reshape(len(numbers), model.num_observables)
    return ExpandedGraph(model.num_detectors * (q - 1), list(numbers), shifts, kept, splits, left_out, unsplit)


def column_budget(model: ErrorModel, max_columns: int | None) -> int:
    """How many columns BP gets: by default enough for a qubit surface code, and a few ms a syndrome on small models."""
    return max(1200, 25 * model.num_detectors) if max_columns is None else max_columns


def propagation_seconds(model: ErrorModel, faults: float) -> float:
    return 2e-3 * max(min(1, len(model.targets) * model.dimension**2 / 5000), model.num_detectors / 24)
