"""CSS codes from two check matrices, with a parallel schedule."""

import itertools
from collections.abc import Sequence

import numpy as np

from qecsim_qudit.codes.code import StabilizerCode, check_size, checked_logicals
from qecsim_qudit.support.jit import Array

Coupling = tuple[int, int, int]  # (layer, qudit, power)
Check = tuple[str, Sequence[Coupling]]  # "X" or "Z", and its couplings


def pure_operators(kind: str, supports: Sequence[Sequence[int]], n: int) -> Array:
    """Rows for products of X, or of Z, over each support."""
    rows = np.zeros((len(supports), 2 * n + 1), np.int64)
    for row, support in zip(rows, supports, strict=True):
        row[np.array(support) + (n if kind == "Z" else 0)] = 1
    return rows


def scheduled_code(
    name: str,
    q: int,
    n: int,
    checks: Sequence[Check],
    logical_x: Array | None,
    logical_z: Array | None,
    distance: int | None,
) -> StabilizerCode:
    """A checked CSS code whose checks run in the given layers. Redundant checks are kept and measured."""
    check_size(n, q)
    rows = np.zeros((len(checks), 2 * n + 1), np.int64)
    for row, (kind, couplings) in zip(rows, checks, strict=True):
        for _, qudit, power in couplings:
            row[qudit + (n if kind == "Z" else 0)] = power % q
    orders = tuple(tuple(qudit for _, qudit, _ in sorted(couplings)) for _, couplings in checks)
    layers = tuple(tuple(layer for layer, _, _ in sorted(couplings)) for _, couplings in checks)
    logicals = checked_logicals(rows, q, logical_x, logical_z, redundant=True)
    return StabilizerCode(name, q, rows, *logicals, orders, layers, distance)


def greedy_schedule(hx: Array, hz: Array) -> list[Check]:
    """Each coupling in the first free layer. A qudit meets its X checks before any Z check, so that they commute."""
    checks: list[Check] = []
    busy: list[set[int]] = [set() for _ in range(hx.shape[1])]
    for kind, matrix in (("X", hx), ("Z", hz)):
        earliest = [max(layers, default=-1) + 1 for layers in busy]
        for row in matrix:
            couplings: list[Coupling] = []
            for qudit in np.flatnonzero(row).tolist():
                taken = busy[qudit] | {layer for layer, _, _ in couplings}
                layer = next(layer for layer in itertools.count(earliest[qudit]) if layer not in taken)
                busy[qudit].add(layer)
                couplings.append((layer, qudit, int(row[qudit])))
            checks.append((kind, couplings))
    return checks
