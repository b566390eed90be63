"""Code families, by distance, for any dimension. To add one, write its function and list it in FAMILIES.

A qudit's coordinates do not depend on the distance, so a smaller code sits in the corner of a larger one.
"""

import itertools
from collections.abc import Callable

import numpy as np

from qecsim_qudit.codes.code import StabilizerCode, check_size
from qecsim_qudit.codes.css import Check, pure_operators, scheduled_code
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array


def repetition(distance: int, q: int) -> StabilizerCode:
    """Checks Z_i Z_(i+1)^-1. Its distance holds against flips, in the Z basis, only."""
    n = distance
    checks: list[Check] = [("Z", [(0, i, 1), (1, i + 1, -1)]) for i in range(n - 1)]
    code = scheduled_code(
        "repetition", q, n, checks, pure_operators("X", [range(n)], n), pure_operators("Z", [[0]], n), n
    )
    data = [(2 * i, 0) for i in range(n)]
    ancillas = [(2 * i + 1, 0) for i in range(n - 1)]
    return code.changed(coordinates=data + ancillas)


def surface(distance: int, q: int) -> StabilizerCode:
    """The rotated surface code, [[d^2, 1, d]].

    A fault on an ancilla halfway through its check spreads to the last two qudits. X checks end on a horizontal pair
    and logical X is vertical, Z checks and logical Z the other way round, so such a hook shortens no logical operator.
    """
    d, n = distance, distance**2
    check_size(n, q)
    corners = {"X": [(0, 0), (0, 1), (1, 0), (1, 1)], "Z": [(0, 0), (1, 0), (0, 1), (1, 1)]}
    checks: list[Check] = []
    ancillas = []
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
        ancillas.append((2 * column + 2, 2 * row + 2))
    logical_x, logical_z = pure_operators("X", [range(0, n, d)], n), pure_operators("Z", [range(d)], n)
    data = [(2 * column + 1, 2 * row + 1) for row, column in itertools.product(range(d), repeat=2)]
    return scheduled_code("surface", q, n, checks, logical_x, logical_z, d).changed(coordinates=data + ancillas)


def toric(distance: int, q: int) -> StabilizerCode:
    """The toric code, [[2 d^2, 2, d]], with all its checks. Hooks lie diagonally, and shorten no logical operator."""
    side, n = 2 * distance, 2 * distance**2
    check_size(n, q)

    def qudit(row: int, column: int) -> int:  # qudits sit where row + column is odd
        return (row % side * side + column % side) // 2

    steps = [(-1, 0), (0, -1), (0, 1), (1, 0)]
    signs = {"X": (1, 1, -1, -1), "Z": (1, -1, 1, -1)}
    checks: list[Check] = []
    data = []
    ancillas = []
    for row, column in itertools.product(range(side), repeat=2):
        if (row + column) % 2:
            data.append((column, row))
        else:
            ancillas.append((column, row))
            kind = "XZ"[row % 2]
            checks.append((kind, [(t, qudit(row + a, column + b), signs[kind][t]) for t, (a, b) in enumerate(steps)]))
    even, odd = range(0, side, 2), range(1, side, 2)
    logical_x = pure_operators("X", [[qudit(i, 1) for i in even], [qudit(1, i) for i in even]], n)
    logical_z = pure_operators("Z", [[qudit(0, i) for i in odd], [qudit(i, 0) for i in odd]], n)
    return scheduled_code("toric", q, n, checks, logical_x, logical_z, distance).changed(coordinates=data + ancillas)


def xzzx(distance: int, q: int) -> StabilizerCode:
    """The surface code with a Fourier gate on every other qudit, so that each check is X Z Z X up to signs.

    Phase errors then move charges along diagonals only, which is why it gains from a bias.
    """
    base, n = surface(distance, q), distance**2
    turned = np.flatnonzero(np.add.outer(range(distance), range(distance)).ravel() % 2)

    def turn(rows: Array) -> Array:
        rows = rows.copy()
        rows[:, turned], rows[:, n + turned] = -rows[:, n + turned], rows[:, turned]
        return rows

    operators = (turn(base.checks), turn(base.logical_x), turn(base.logical_z))
    return StabilizerCode(
        "xzzx", q, *operators, base.orders, base.layers, distance, measured_start=True, coordinates=base.coordinates
    )


def color(distance: int, q: int) -> StabilizerCode:
    """The triangular colour code on the hexagonal lattice, [[(3 d^2 + 1) / 4, 1, d]].

    Each face has an X check, and a Z check whose signs alternate around it, so that neighbours commute at any q.
    """
    if distance % 2 == 0:
        raise InputError(f"its distance is odd, and not {distance}.")
    points = [(row, column) for row in range(3 * (distance - 1) // 2 + 1) for column in range(row + 1)]
    qudits = {point: index for index, point in enumerate(point for point in points if sum(point) % 3 != 1)}
    check_size(len(qudits), q)
    hx = np.zeros((len(points) - len(qudits), len(qudits)), np.int64)
    for face, (row, column) in zip(hx, (point for point in points if point not in qudits), strict=True):
        around = [(row + a, column + b) for a, b in ((0, 1), (1, 1), (1, 0), (0, -1), (-1, -1), (-1, 0))]
        face[[qudits[point] for point in around if point in qudits]] = 1
    signs = [1 if sum(point) % 3 == 0 else -1 for point in qudits]
    code = StabilizerCode.from_matrices(hx, hx * signs, q, name="color", distance=distance)
    data = [_on_hexagons(*point) for point in qudits]
    centres = [_on_hexagons(*point) for point in points if point not in qudits]
    x_ancillas = [(x - 1, y) for x, y in centres]
    z_ancillas = [(x + 1, y) for x, y in centres]
    return code.changed(coordinates=data + x_ancillas + z_ancillas)


def _on_hexagons(row: int, column: int) -> tuple[int, int]:
    """The (x, y) of a point of the triangular lattice. The steps (4, 0) and (±2, 3) make nearly regular hexagons."""
    return 4 * row - 2 * column, 3 * column


FAMILIES: dict[str, Callable[[int, int], StabilizerCode]] = {
    "repetition": repetition,
    "surface": surface,
    "toric": toric,
    "xzzx": xzzx,
    "color": color,
}
