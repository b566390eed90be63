"""Schedules: the layer in which each check meets each of its qudits.

No qudit or ancilla has two gates in a layer. And two checks are measured together rightly only if the factors that the
first of them meets earlier commute as a whole: otherwise their ancillas end up entangled.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from qecsim_qudit.support.errors import InputError, shown, whole
from qecsim_qudit.support.jit import Array

Orders = tuple[tuple[int, ...], ...]  # for each check, its qudits, or their layers
_WAITS = (None, "-", ".", "_")


def supports(checks: Array) -> Orders:
    n = checks.shape[1] // 2
    return tuple(tuple(np.flatnonzero(row[:n] | row[n:-1]).tolist()) for row in checks)


def clashes(checks: Array, orders: Orders, q: int) -> Array:
    """Rows (coupling, later coupling, commutator) for factors that do not commute. Couplings count along `orders`."""
    n, owners = checks.shape[1] // 2, np.repeat(np.arange(len(orders)), [len(order) for order in orders])
    qudits = np.array([qudit for order in orders for qudit in order], np.int64)
    x, z = checks[owners, qudits], checks[owners, n + qudits]
    by_qudit, found = np.argsort(qudits, kind="stable"), [np.zeros((0, 3), np.int64)]
    for step in range(1, int(np.bincount(qudits).max(initial=0))):
        first, second = by_qudit[:-step], by_qudit[step:]
        values = (x[first] * z[second] - z[first] * x[second]) % q * (qudits[first] == qudits[second])
        found.append(np.column_stack([first, second, values])[values > 0])
    return np.concatenate(found)


def greedy_layers(checks: Array, orders: Orders, q: int) -> Orders:
    """Each coupling in the first free layer after those of earlier checks that it does not commute with."""
    after: dict[int, list[int]] = defaultdict(list)
    for first, second, _ in clashes(checks, orders, q).tolist():
        after[second].append(first)
    busy: dict[int, set[int]] = defaultdict(set)
    times: list[int] = []
    for order in orders:
        start = len(times)
        for qudit in order:
            earliest, taken = max((times[e] + 1 for e in after[len(times)]), default=0), busy[qudit] | {*times[start:]}
            times.append(next(layer for layer in itertools.count(earliest) if layer not in taken))
            busy[qudit].add(times[-1])
    return by_check(times, orders)


def by_check(values: Sequence[int], orders: Orders) -> Orders:
    flat = iter(values)
    return tuple(tuple(itertools.islice(flat, len(order))) for order in orders)


def in_time_order(orders: Orders, layers: Orders) -> tuple[Orders, Orders]:
    pairs = [sorted(zip(times, order, strict=True)) for times, order in zip(layers, orders, strict=True)]
    return tuple(tuple(j for _, j in row) for row in pairs), tuple(tuple(t for t, _ in row) for row in pairs)


def read_rows(rows: Any) -> tuple[Orders, Orders]:
    """From a row for each check, with its qudit in each layer, or None or '-' where it waits."""
    try:
        cells = [row.split() if isinstance(row, str) else list(row) for row in rows]
        used = [[(t, int(str(cell))) for t, cell in enumerate(row) if cell not in _WAITS] for row in cells]
    except (TypeError, ValueError):
        raise InputError(
            f"a schedule is 'auto', 'greedy', 'sequential', or a row of qudits for each check, not {shown(rows)}."
        ) from None
    return tuple(tuple(j for _, j in row) for row in used), tuple(tuple(t for t, _ in row) for row in used)


def check_schedule(checks: Array, orders: Orders, layers: Orders | None, q: int) -> None:
    if len(orders) != len(checks) or (layers is not None and list(map(len, layers)) != list(map(len, orders))):
        raise InputError(f"the schedule has {len(orders)} rows for {len(checks)} checks. Give one for each, in order.")
    for index, (order, support) in enumerate(zip(orders, supports(checks), strict=True)):
        if tuple(sorted(order)) != support:
            raise InputError(f"check {index} acts on {shown(support)}, but is coupled to {shown(order)}.")
    if layers is None:
        return
    users: dict[tuple[int, int], int] = {}
    for index, (order, own) in enumerate(zip(orders, layers, strict=True)):
        if len(set(own)) < len(own):
            raise InputError(f"check {index} has two gates in one layer.")
        for qudit, layer in zip(order, own, strict=True):
            if (other := users.setdefault((qudit, whole("a layer", layer, 0, 10**6)), index)) != index:
                raise InputError(f"checks {other} and {index} both use qudit {qudit} in layer {layer}. Move one.")
    times = [layer for own in layers for layer in own]
    owners = [index for index, order in enumerate(orders) for _ in order]
    sums: dict[tuple[int, int], int] = defaultdict(int)
    for first, second, value in clashes(checks, orders, q).tolist():
        sums[owners[first], owners[second]] += value * (times[first] < times[second])
    for (one, other), total in sums.items():
        if total % q:
            raise InputError(
                f"checks {one} and {other} disturb each other: the factors that check {one} meets first do not commute "
                f"with those of check {other}. Let one of them come first on all their shared qudits."
            )
