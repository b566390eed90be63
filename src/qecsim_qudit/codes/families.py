"""Code families, by distance, for any prime. To add one, write its function and list it in FAMILIES."""

import itertools
from collections.abc import Callable

from qecsim_qudit.codes.code import StabilizerCode, check_size
from qecsim_qudit.codes.css import Check, pure_operators, scheduled_code


def repetition(distance: int, q: int) -> StabilizerCode:
    """Checks Z_i Z_(i+1)^-1. Its distance holds against flips, in the Z basis, only."""
    n = distance
    checks: list[Check] = [("Z", [(0, i, 1), (1, i + 1, -1)]) for i in range(n - 1)]
    return scheduled_code(
        "repetition", q, n, checks, pure_operators("X", [range(n)], n), pure_operators("Z", [[0]], n), n
    )


def surface(distance: int, q: int) -> StabilizerCode:
    """The rotated surface code, [[d^2, 1, d]].

    A fault on an ancilla halfway through its check spreads to the last two qudits. X checks end on a horizontal pair
    and logical X is vertical, Z checks and logical Z the other way round, so such a hook shortens no logical operator.
    """
    d, n = distance, distance**2
    check_size(n, q)
    corners = {"X": [(0, 0), (0, 1), (1, 0), (1, 1)], "Z": [(0, 0), (1, 0), (0, 1), (1, 1)]}
    checks: list[Check] = []
    for row, column in itertools.product(range(-1, d), repeat=2):
        kind = "XZ"[(row + column) % 2]
        if not 0 <= (column if kind == "X" else row) < d - 1:
            continue
        # The sign changes across an X check and down a Z check: neighbours commute, and logicals have no signs.
        couplings = [
            (layer, (row + down) * d + column + across, (-1) ** (across if kind == "X" else down))
            for layer, (down, across) in enumerate(corners[kind])
            if 0 <= row + down < d and 0 <= column + across < d
        ]
        checks.append((kind, couplings))
    logical_x, logical_z = pure_operators("X", [range(0, n, d)], n), pure_operators("Z", [range(d)], n)
    return scheduled_code("surface", q, n, checks, logical_x, logical_z, d)


def toric(distance: int, q: int) -> StabilizerCode:
    """The toric code, [[2 d^2, 2, d]], with all its checks. Hooks lie diagonally, and shorten no logical operator."""
    side, n = 2 * distance, 2 * distance**2
    check_size(n, q)

    def qudit(row: int, column: int) -> int:  # qudits sit where row + column is odd
        return (row % side * side + column % side) // 2

    steps = [(-1, 0), (0, -1), (0, 1), (1, 0)]
    signs = {"X": (1, 1, -1, -1), "Z": (1, -1, 1, -1)}
    checks: list[Check] = []
    for row, column in itertools.product(range(side), repeat=2):
        if (row + column) % 2 == 0:
            kind = "XZ"[row % 2]
            checks.append((kind, [(t, qudit(row + a, column + b), signs[kind][t]) for t, (a, b) in enumerate(steps)]))
    even, odd = range(0, side, 2), range(1, side, 2)
    logical_x = pure_operators("X", [[qudit(i, 1) for i in even], [qudit(1, i) for i in even]], n)
    logical_z = pure_operators("Z", [[qudit(0, i) for i in odd], [qudit(i, 0) for i in odd]], n)
    return scheduled_code("toric", q, n, checks, logical_x, logical_z, distance)


FAMILIES: dict[str, Callable[[int, int], StabilizerCode]] = {
    "repetition": repetition,
    "surface": surface,
    "toric": toric,
}
