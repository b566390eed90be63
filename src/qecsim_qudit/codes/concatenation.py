"""Concatenating an [[n,1]] code with itself: each qudit of the code is replaced by a block of the level below."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.coordinates import in_a_row
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_CODE_QUDITS, MAX_LEVELS


def _encoded(operators: Array, inner: StabilizerCode) -> Array:
    """The rows (x | z | phase), with X and Z on each qudit replaced by the logical X and Z of its block."""
    n, q = operators.shape[1] // 2, inner.dimension
    logical_x, logical_z = inner.pauli(inner.logical_x[0]), inner.pauli(inner.logical_z[0])

    @functools.cache
    def factor(x: int, z: int) -> PauliString:
        return logical_x**x * logical_z**z

    rows = []
    for row in operators.tolist():
        blocks = [factor(row[qudit], row[n + qudit]) for qudit in range(n)]
        phase = (row[-1] + sum(block.phase for block in blocks)) % (2 * q)
        rows.append([*(x for block in blocks for x in block.x), *(z for block in blocks for z in block.z), phase])
    return np.array(rows, np.int64)


def _one_more_level(outer: StabilizerCode, inner: StabilizerCode) -> StabilizerCode:
    """The checks of each block in turn, then the outer code's."""
    size, n, count = inner.n, outer.n * inner.n, len(inner.checks)
    checks = np.zeros((outer.n * count + len(outer.checks), 2 * n + 1), np.int64)
    for block in range(outer.n):
        columns = np.arange(block * size, (block + 1) * size)
        checks[block * count : (block + 1) * count, [*columns, *(n + columns), -1]] = inner.checks
    top = checks[outer.n * count :] = _encoded(outer.checks, inner)
    orders = [tuple(block * size + qudit for qudit in order) for block in range(outer.n) for order in inner.orders]
    for row, blocks in zip(top, outer.orders, strict=True):
        qudits = (qudit for block in blocks for qudit in range(block * size, (block + 1) * size))
        orders.append(tuple(qudit for qudit in qudits if row[qudit] or row[n + qudit]))
    return StabilizerCode(
        outer.name,
        outer.dimension,
        checks,
        _encoded(outer.logical_x, inner),
        _encoded(outer.logical_z, inner),
        tuple(orders),
        distance=outer.distance and inner.distance and outer.distance * inner.distance,
        levels=inner.levels + 1,
    )


def concatenate(code: StabilizerCode, levels: int) -> StabilizerCode:
    """The code of n^levels qudits. One level is the code itself."""
    levels = whole("levels", levels, 1, MAX_LEVELS)
    if levels > 1 and code.k != 1:
        raise InputError(f"only a code with one logical qudit can be concatenated, and '{code.name}' has {code.k}.")
    if code.n**levels > MAX_CODE_QUDITS:
        raise InputError(
            f"{levels} levels of '{code.name}' have {code.n**levels:,} qudits, over the limit of {MAX_CODE_QUDITS:,}."
        )
    result = code
    for _ in range(levels - 1):
        result = _one_more_level(code, result)
    return result


def side_by_side(code: StabilizerCode, copies: int) -> StabilizerCode:
    """Independent copies of a code as one, so that codes can be compared at the same number of logical qudits."""
    if whole("copies", copies, 1, MAX_CODE_QUDITS // code.n) == 1:
        return code
    n, one = code.n, np.eye(copies, dtype=np.int64)
    checks, logical_x, logical_z = (
        np.column_stack([np.kron(one, rows[:, :n]), np.kron(one, rows[:, n:-1]), np.tile(rows[:, -1], copies)])
        for rows in (code.checks, code.logical_x, code.logical_z)
    )
    orders = tuple(tuple(copy * n + qudit for qudit in order) for copy in range(copies) for order in code.orders)
    operators: dict[str, Any] = {"checks": checks, "logical_x": logical_x, "logical_z": logical_z, "logical_gates": {}}
    layers = code.layers and code.layers * copies
    coordinates = None if code.coordinates is None else in_a_row(code.coordinates, n, copies)
    return replace(code, orders=orders, layers=layers, measured_start=True, coordinates=coordinates, **operators)
