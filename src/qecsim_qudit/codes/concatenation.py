"""Larger codes from blocks of one code: concatenated with itself, or in copies side by side.

To concatenate an [[n,1]] code, each of its qudits is replaced by a block of the level below.
"""

import functools
from dataclasses import replace

import numpy as np

from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.coordinates import in_a_row
from qecsim_qudit.codes.layers import Orders
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_CODE_QUDITS, MAX_LEVELS


def _on_each_block(operators: Array, blocks: int) -> Array:
    """The rows (x | z | phase) of one block, on the first of so many blocks, then on the second, and so on."""
    n = operators.shape[1] // 2
    identity = np.eye(blocks, dtype=np.int64)
    x = np.kron(identity, operators[:, :n])
    z = np.kron(identity, operators[:, n:-1])
    phases = np.tile(operators[:, -1], blocks)
    return np.column_stack([x, z, phases])


def _orders_of_each_block(code: StabilizerCode, blocks: int) -> Orders:
    orders = []
    for block in range(blocks):
        for order in code.orders:
            orders.append(tuple(block * code.n + qudit for qudit in order))
    return tuple(orders)


def _encoded(operators: Array, inner: StabilizerCode) -> Array:
    """The rows (x | z | phase), with X and Z on each qudit replaced by the logical X and Z of its block."""
    n = operators.shape[1] // 2
    logical_x = inner.pauli(inner.logical_x[0])
    logical_z = inner.pauli(inner.logical_z[0])

    @functools.cache
    def factor(x: int, z: int) -> PauliString:
        return logical_x**x * logical_z**z

    rows = []
    for row in operators.tolist():
        blocks = [factor(row[qudit], row[n + qudit]) for qudit in range(n)]
        x = np.concatenate([block.x for block in blocks])
        z = np.concatenate([block.z for block in blocks])
        phase = row[-1] + sum(block.phase for block in blocks)
        rows.append([*x, *z, phase % (2 * inner.dimension)])
    return np.array(rows, np.int64)


def _encoded_order(encoded_check: Array, blocks: tuple[int, ...], block_size: int) -> tuple[int, ...]:
    """The qudits of an outer check, block by block in the outer code's order."""
    n = len(encoded_check) // 2
    order = []
    for block in blocks:
        for qudit in range(block * block_size, (block + 1) * block_size):
            if encoded_check[qudit] or encoded_check[n + qudit]:
                order.append(qudit)
    return tuple(order)


def _one_more_level(outer: StabilizerCode, inner: StabilizerCode) -> StabilizerCode:
    """The checks of each block in turn, then the outer code's."""
    outer_checks = _encoded(outer.checks, inner)
    outer_orders = tuple(
        _encoded_order(check, blocks, inner.n) for check, blocks in zip(outer_checks, outer.orders, strict=True)
    )
    return StabilizerCode(
        name=outer.name,
        dimension=outer.dimension,
        checks=np.vstack([_on_each_block(inner.checks, outer.n), outer_checks]),
        logical_x=_encoded(outer.logical_x, inner),
        logical_z=_encoded(outer.logical_z, inner),
        orders=_orders_of_each_block(inner, outer.n) + outer_orders,
        distance=outer.distance * inner.distance if outer.distance and inner.distance else None,
        borrowed_distance=outer.borrowed_distance or inner.borrowed_distance,
        levels=inner.levels + 1,
        base=outer if outer.levels == 1 else None,
    )


def concatenate(code: StabilizerCode, levels: int) -> StabilizerCode:
    """The code of n^levels qudits. One level is the code itself."""
    levels = whole("levels", levels, 1, MAX_LEVELS)
    if levels > 1 and code.gauge is not None:
        raise InputError(f"'{code.name}' is a subsystem code, and those cannot be concatenated. Remove 'levels'.")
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
    return replace(
        code,
        checks=_on_each_block(code.checks, copies),
        gauge=None if code.gauge is None else _on_each_block(code.gauge, copies),
        logical_x=_on_each_block(code.logical_x, copies),
        logical_z=_on_each_block(code.logical_z, copies),
        orders=_orders_of_each_block(code, copies),
        layers=None if code.layers is None else code.layers * copies,
        logical_gates={},
        preparations={},
        base=None,
        measured_start=True,
        coordinates=None if code.coordinates is None else in_a_row(code.coordinates, code.n, copies),
    )
