"""CSS codes with a schedule of their own."""

from collections.abc import Sequence

import numpy as np

from qecsim_qudit.codes.code import StabilizerCode, check_size
from qecsim_qudit.codes.logicals import find_logicals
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
    logicals = find_logicals(rows, q, logical_x, logical_z)
    return StabilizerCode(name, q, rows, *logicals, orders, layers, distance)
