"""Explicit vector operations for kernels, where Numba's own loops over short rows cost more than their work.

`load` and `store` take a float32 array of shape (rows, LANES) and move a whole row as one value, with arithmetic lane
by lane. On a flat array they move one number. So a kernel written with them runs on many shots at once, or on one.
Nothing is fused or reordered, so results are the same on every processor. No index is checked or wrapped.

`add_step` and its siblings work on STRIDE neighbouring entries in a row of a table of integers.

Each operation is a Numba intrinsic. It is given the types of its arguments, and returns its signature with a function
`build`, which is given their values and writes the LLVM instructions. Kernels call it without the first parameter.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic, lower_builtin, models, register_model, type_callable

intrinsic: Callable[[Any], Callable[..., Any]] = _intrinsic
LANES = 16
STRIDE = 32  # the integer lanes that one step of `add_step` and its siblings covers
TILE = 16  # the side of the square that `transpose_tile` moves
_CACHE_LINE = 64  # bytes
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


def aligned_rows(rows: int, lanes: tuple[int, ...]) -> Any:
    """Zeros for `load` and `store`, where `lanes` is (LANES,) or (). Each row fills one cache line."""
    size = rows * LANES ** len(lanes)
    room = np.zeros(size + LANES, np.float32)
    bytes_to_next_line = -room.ctypes.data % _CACHE_LINE
    start = bytes_to_next_line // room.itemsize
    return room[start : start + size].reshape(rows, *lanes)


class _Row(types.Type):
    """Numba's type for LANES floats that are held as one vector."""

    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


_ROW = _Row()


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _picks(indices: list[int]) -> Any:
    """The mask of a shuffle: the lanes to take, numbered through the first vector and on through the second."""
    return ir.Constant(ir.VectorType(_INDEX, len(indices)), indices)


def _splat(builder: Any, value: Any, count: int) -> Any:
    """A vector of `count` copies of a value."""
    zeros = ir.Constant(ir.VectorType(value.type, count), None)
    single = builder.insert_element(zeros, value, _INDEX(0))
    return builder.shuffle_vector(single, single, _picks([0] * count))


def _converted(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """A value of the type `kind` as the type `wanted`, which is a row or a float32."""
    if kind == _ROW:
        return value
    number = context.cast(builder, value, kind, types.float32)
    return _splat(builder, number, LANES) if wanted == _ROW else number


def _element(array: Any) -> Any:
    """The type that `load` gives for this type of array."""
    return _ROW if array.ndim == 2 else types.float32


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """A pointer to array[index], from the types and the values of (array, index)."""
    array_kind, index_kind = kinds
    array, index = values
    data = context.make_array(array_kind)(context, builder, array).data
    offset = context.cast(builder, index, index_kind, types.intp)
    pointer_type = context.get_value_type(_element(array_kind)).as_pointer()
    return builder.gep(builder.bitcast(data, pointer_type), [offset])


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """array[index]."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, (array, index), arguments), align=4)

    return _element(array)(array, index), build


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = _converted(context, builder, arguments[2], value, _element(array))
        place = _address(context, builder, (array, index), arguments[:2])
        builder.store(element, place, align=4)

    return types.void(array, index, value), build


@intrinsic
def like(typing: Any, array: Any, value: Any) -> Any:
    """A number as what `load` gives for this array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _converted(context, builder, arguments[1], value, _element(array))

    return _element(array)(array, value), build


def _lane_by_lane(emit: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and `build` of emit(builder, *operands). If one operand is a row, all are made rows."""
    result = _ROW if _ROW in kinds else types.float32

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        typed_values = zip(arguments, kinds, strict=True)
        operands = [_converted(context, builder, value, kind, result) for value, kind in typed_values]
        return emit(builder, *operands)

    return result(*kinds), build


@intrinsic
def choose(typing: Any, left: Any, right: Any, if_greater: Any, otherwise: Any) -> Any:
    """`if_greater` in the lanes where left > right, and `otherwise` in the others."""

    def emit(builder: Any, x: Any, y: Any, if_true: Any, if_false: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", x, y), if_true, if_false)

    return _lane_by_lane(emit, left, right, if_greater, otherwise)


@intrinsic
def higher(typing: Any, left: Any, right: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", x, y), x, y)

    return _lane_by_lane(emit, left, right)


@intrinsic
def lower(typing: Any, left: Any, right: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, y), x, y)

    return _lane_by_lane(emit, left, right)


def _integers_like(kind: Any) -> Any:
    """LLVM's type for an int32 in each lane of a row, or for a single one."""
    return ir.VectorType(_INDEX, LANES) if kind == _ROW else _INDEX


@intrinsic
def truncate(typing: Any, value: Any) -> Any:
    """Round toward zero."""

    def emit(builder: Any, x: Any) -> Any:
        integers = builder.fptosi(x, _integers_like(value))
        return builder.sitofp(integers, x.type)

    return _lane_by_lane(emit, value)


@intrinsic
def rough_log2(typing: Any, value: Any) -> Any:
    """Of a positive number, from its bits: it rises with the number, and is at most 0.09 too low.

    The bits of the float32 2^e (1 + m), read as an integer, are 2^23 (127 + e + m). The result is e + m.
    """

    def emit(builder: Any, x: Any) -> Any:
        def constant(number: float) -> Any:
            return ir.Constant(x.type, [number] * LANES if value == _ROW else number)

        bits = builder.bitcast(x, _integers_like(value))
        biased = builder.fmul(builder.sitofp(bits, x.type), constant(2.0**-23))
        return builder.fsub(biased, constant(127.0))

    return _lane_by_lane(emit, value)


def _pairwise_sum(builder: Any, terms: list[Any]) -> Any:
    """Add in pairs, so that the additions need not wait for each other."""
    while len(terms) > 1:
        pair = builder.fadd(terms[0], terms[1])
        terms = [*terms[2:], pair]
    return terms[0]


def _cyclic_sums(sign: int) -> Callable[..., Any]:
    """out[at + a] = sum over b of left[first + b] * right[second + (a + sign * b) mod q], where q is len(digits).

    All is read before anything is written.
    """

    def sums(typing: Any, out: Any, at: Any, left: Any, first: Any, right: Any, second: Any, digits: Any) -> Any:
        q = len(digits)

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def places(kinds: Any, values: Any) -> list[Any]:
                start = _address(context, builder, kinds, values)
                return [builder.gep(start, [_INDEX(digit)]) for digit in range(q)]

            lefts = [builder.load(place, align=4) for place in places((left, first), arguments[2:4])]
            rights = [builder.load(place, align=4) for place in places((right, second), arguments[4:6])]
            for a, place in enumerate(places((out, at), arguments[0:2])):
                terms = [builder.fmul(lefts[b], rights[(a + sign * b) % q]) for b in range(q)]
                builder.store(_pairwise_sum(builder, terms), place, align=4)

        return types.void(out, at, left, first, right, second, digits), build

    return intrinsic(sums)


correlate = _cyclic_sums(1)
convolve = _cyclic_sums(-1)


def _define_on_rows(function: Any, instruction: str) -> None:
    """Let an operator of Python take two rows, or a row and a number."""

    @type_callable(function)
    def result_type(context: Any) -> Any:
        return lambda left, right: _ROW if _ROW in (left, right) else None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        typed_values = zip(arguments, signature.args, strict=True)
        rows = [_converted(context, builder, value, kind, _ROW) for value, kind in typed_values]
        return getattr(builder, instruction)(*rows)

    for kinds in ((_Row, _Row), (_Row, types.Number), (types.Number, _Row)):
        lower_builtin(function, *kinds)(build)


_define_on_rows(operator.add, "fadd")
_define_on_rows(operator.sub, "fsub")
_define_on_rows(operator.mul, "fmul")
_define_on_rows(operator.truediv, "fdiv")


def _lanes_at(context: Any, builder: Any, kind: Any, table: Any, row: Any, column: Any, count: int = STRIDE) -> Any:
    """A pointer to `count` lanes of a table of integers."""
    array = context.make_array(kind)(context, builder, table)
    pointer = cgutils.get_item_pointer(context, builder, kind, array, [row, column])
    vector_type = ir.VectorType(context.get_data_type(kind.dtype), count)
    return builder.bitcast(pointer, vector_type.as_pointer())


def _in_every_lane(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """STRIDE copies of an int64, as entries of this type of table."""
    return _splat(builder, context.cast(builder, value, types.int64, kind.dtype), STRIDE)


@intrinsic
def add_step(typing: Any, out: Any, target: Any, table: Any, source: Any, column: Any, q: Any, subtract: Any) -> Any:
    """out[target] += table[source] mod q, or -=, on STRIDE lanes from a column."""
    out_kind, table_kind = out, table

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, target, table, source, column, q, subtract = arguments
        target_place = _lanes_at(context, builder, out_kind, out, target, column)
        source_place = _lanes_at(context, builder, table_kind, table, source, column)
        term = builder.load(source_place, align=1)
        modulus = _in_every_lane(context, builder, out_kind, q)
        term = builder.select(subtract, builder.sub(modulus, term), term)
        total = builder.add(builder.load(target_place, align=1), term)
        # Read as unsigned, total - q is the smaller of the two just if total >= q.
        reduced = builder.sub(total, modulus)
        reaches_q = builder.icmp_unsigned("<", reduced, total)
        builder.store(builder.select(reaches_q, reduced, total), target_place, align=1)

    return types.void(out, types.intp, table, types.intp, types.intp, types.int64, types.boolean), build


@intrinsic
def swap_step(typing: Any, table: Any, first: Any, second: Any, column: Any, q: Any) -> Any:
    """Swap STRIDE lanes of two rows. What leaves the first is negated mod q, unless q is 0."""
    kind = table

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, first, second, column, q = arguments
        first_place = _lanes_at(context, builder, kind, table, first, column)
        second_place = _lanes_at(context, builder, kind, table, second, column)
        leaving = builder.load(first_place, align=1)
        arriving = builder.load(second_place, align=1)
        modulus = _in_every_lane(context, builder, kind, q)
        zeros = ir.Constant(leaving.type, None)
        is_zero = builder.icmp_unsigned("==", leaving, zeros)
        plain_swap = builder.icmp_unsigned("==", modulus, zeros)
        unchanged = builder.or_(is_zero, plain_swap)
        builder.store(arriving, first_place, align=1)
        negated = builder.sub(modulus, leaving)
        builder.store(builder.select(unchanged, leaving, negated), second_place, align=1)

    return types.void(table, types.intp, types.intp, types.intp, types.int64), build


@intrinsic
def fill_step(typing: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    """Set STRIDE lanes from a column to a value."""
    kind = table

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, row, column, value = arguments
        values = _in_every_lane(context, builder, kind, value)
        builder.store(values, _lanes_at(context, builder, kind, table, row, column), align=1)

    return types.void(table, types.intp, types.intp, types.int64), build


@intrinsic
def nonzero_step(typing: Any, table: Any, row: Any, column: Any) -> Any:
    """A uint64 whose bit i says whether the i-th of STRIDE lanes from a column is not zero."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = builder.load(_lanes_at(context, builder, table, *arguments), align=1)
        nonzero = builder.icmp_unsigned("!=", lanes, ir.Constant(lanes.type, None))
        return builder.zext(builder.bitcast(nonzero, ir.IntType(STRIDE)), ir.IntType(64))

    return types.uint64(table, types.intp, types.intp), build


def _interleaved(builder: Any, rows: list[Any]) -> list[Any]:
    """Rows 2i and 2i + 1 take their entries in turn from rows i and i + 8. Doing so four times transposes a tile."""
    half = TILE // 2
    alternating: list[int] = []
    for lane in range(TILE):
        alternating += [lane, TILE + lane]
    mixed = []
    for upper, below in zip(rows[:half], rows[half:], strict=True):
        mixed.append(builder.shuffle_vector(upper, below, _picks(alternating[:TILE])))
        mixed.append(builder.shuffle_vector(upper, below, _picks(alternating[TILE:])))
    return mixed


@intrinsic
def transpose_tile(typing: Any, out: Any, out_row: Any, out_column: Any, table: Any, row: Any, column: Any) -> Any:
    """Copy TILE by TILE entries of a table to `out`, transposed."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def row_place(kind: Any, corner: Any, offset: int) -> Any:
            array, top, left = corner
            return _lanes_at(context, builder, kind, array, builder.add(top, top.type(offset)), left, TILE)

        target_corner = arguments[:3]
        source_corner = arguments[3:]
        rows = [builder.load(row_place(table, source_corner, offset), align=1) for offset in range(TILE)]
        for _ in range(4):
            rows = _interleaved(builder, rows)
        for offset, values in enumerate(rows):
            builder.store(values, row_place(out, target_corner, offset), align=1)

    return types.void(out, types.intp, types.intp, table, types.intp, types.intp), build


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    """How many bits of a uint64 are set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), build


@intrinsic
def lanes_above(typing: Any, row: Any, level: Any) -> Any:
    """A uint64 whose bit i says whether lane i of a row is above a level."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        above = builder.fcmp_ordered(">", arguments[0], _converted(context, builder, arguments[1], level, _ROW))
        return builder.zext(builder.bitcast(above, ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(_ROW, level), build


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The place of the lowest set bit of a uint64 that is not 0."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 1))

    return types.int64(types.uint64), build


@intrinsic
def highest_bit(typing: Any, word: Any) -> Any:
    """The place of the highest set bit of a uint64 that is not 0."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sub(ir.Constant(ir.IntType(64), 63), builder.ctlz(arguments[0], ir.Constant(ir.IntType(1), 1)))

    return types.int64(types.uint64), build
