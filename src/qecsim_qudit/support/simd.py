"""Explicit vector operations for kernels, where Numba's own loops over short rows cost more than their work.

`load` and `store` take a float32 array of shape (rows, LANES) and move a whole row as one value, with arithmetic lane
by lane. On a flat array they move one number. So a kernel written with them runs on many shots at once, or on one.
Nothing is fused or reordered, so results are the same on every processor. No index is checked or wrapped.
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
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


def aligned_rows(rows: int, lanes: tuple[int, ...]) -> Any:
    """Zeros for `load` and `store`, where `lanes` is (LANES,) or (). Each row fills one cache line."""
    size = rows * LANES ** len(lanes)
    room = np.zeros(size + LANES, np.float32)
    start = -room.ctypes.data % (4 * LANES) // 4
    return room[start : start + size].reshape(rows, *lanes)


class _Row(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


_ROW = _Row()


@register_model(_Row)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _picks(indices: list[int]) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, len(indices)), indices)


def _splat(builder: Any, value: Any, count: int) -> Any:
    single = builder.insert_element(ir.Constant(ir.VectorType(value.type, count), None), value, _INDEX(0))
    return builder.shuffle_vector(single, single, _picks([0] * count))


def _as(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if kind == _ROW:
        return value
    number = context.cast(builder, value, kind, types.float32)
    return _splat(builder, number, LANES) if wanted == _ROW else number


def _element(array: Any) -> Any:
    return _ROW if array.ndim == 2 else types.float32


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, context.get_value_type(_element(signature.args[0])).as_pointer()), [index])


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _element(array)(array, index), build


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = _as(context, builder, arguments[2], value, _element(array))
        builder.store(row, _address(context, builder, signature, arguments), align=4)

    return types.void(array, index, value), build


@intrinsic
def like(typing: Any, array: Any, value: Any) -> Any:
    """A number as what `load` gives for this array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as(context, builder, arguments[1], value, _element(array))

    return _element(array)(array, value), build


def _lane_by_lane(emit: Callable[..., Any], *kinds: Any) -> Any:
    result = _ROW if _ROW in kinds else types.float32

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_as(context, builder, a, k, result) for a, k in zip(arguments, kinds, strict=True)))

    return result(*kinds), build


@intrinsic
def choose(typing: Any, left: Any, right: Any, if_greater: Any, otherwise: Any) -> Any:
    kinds = (left, right, if_greater, otherwise)
    return _lane_by_lane(lambda b, x, y, u, v: b.select(b.fcmp_ordered(">", x, y), u, v), *kinds)


@intrinsic
def higher(typing: Any, left: Any, right: Any) -> Any:
    return _lane_by_lane(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), left, right)


@intrinsic
def lower(typing: Any, left: Any, right: Any) -> Any:
    return _lane_by_lane(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y), left, right)


@intrinsic
def truncate(typing: Any, value: Any) -> Any:
    integers = ir.VectorType(_INDEX, LANES) if value == _ROW else _INDEX
    return _lane_by_lane(lambda b, x: b.sitofp(b.fptosi(x, integers), x.type), value)


@intrinsic
def rough_log2(typing: Any, value: Any) -> Any:
    """Of a positive number, from its bits: it rises with the number, and is at most 0.09 too low."""
    integers = ir.VectorType(_INDEX, LANES) if value == _ROW else _INDEX

    def emit(builder: Any, x: Any) -> Any:
        scale, offset = (ir.Constant(x.type, [c] * LANES if value == _ROW else c) for c in (2.0**-23, 127.0))
        return builder.fsub(builder.fmul(builder.sitofp(builder.bitcast(x, integers), x.type), scale), offset)

    return _lane_by_lane(emit, value)


def _cyclic_sums(sign: int) -> Callable[..., Any]:
    """out[at + a] = sum over b of left[first + b] * right[second + (a + sign * b) mod q], where q is len(digits).

    All is read before anything is written.
    """

    def sums(typing: Any, out: Any, at: Any, left: Any, first: Any, right: Any, second: Any, digits: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            def places(i: int) -> list[Any]:
                start = _address(context, builder, types.void(*signature.args[i : i + 2]), arguments[i : i + 2])
                return [builder.gep(start, [_INDEX(k)]) for k in range(len(digits))]

            one, other = ([builder.load(place, align=4) for place in places(i)] for i in (2, 4))
            for a, place in enumerate(places(0)):
                terms = [builder.fmul(value, other[(a + sign * b) % len(one)]) for b, value in enumerate(one)]
                while len(terms) > 1:
                    terms = [*terms[2:], builder.fadd(*terms[:2])]
                builder.store(terms[0], place, align=4)

        return types.void(out, at, left, first, right, second, digits), build

    return intrinsic(sums)


correlate, convolve = _cyclic_sums(1), _cyclic_sums(-1)


def _define(function: Any, instruction: str) -> None:
    @type_callable(function)
    def on_rows(context: Any) -> Any:
        return lambda left, right: _ROW if _ROW in (left, right) else None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = (_as(context, builder, a, kind, _ROW) for a, kind in zip(arguments, signature.args, strict=True))
        return getattr(builder, instruction)(*rows)

    for kinds in ((_Row, _Row), (_Row, types.Number), (types.Number, _Row)):
        lower_builtin(function, *kinds)(build)


for _pair in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul"), (operator.truediv, "fdiv")):
    _define(*_pair)


def _lanes_at(context: Any, builder: Any, kind: Any, table: Any, row: Any, column: Any, count: int = STRIDE) -> Any:
    """A pointer to `count` lanes of a table of integers."""
    array = context.make_array(kind)(context, builder, table)
    pointer = cgutils.get_item_pointer(context, builder, kind, array, [row, column])
    return builder.bitcast(pointer, ir.VectorType(context.get_data_type(kind.dtype), count).as_pointer())


@intrinsic
def add_step(typing: Any, out: Any, target: Any, table: Any, source: Any, column: Any, q: Any, subtract: Any) -> Any:
    """out[target] += table[source] mod q, or -=, on STRIDE lanes from a column."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _lanes_at(context, builder, out, arguments[0], arguments[1], arguments[4])
        other = builder.load(_lanes_at(context, builder, table, *arguments[2:5]), align=1)
        modulus = _splat(builder, context.cast(builder, arguments[5], types.int64, out.dtype), STRIDE)
        other = builder.select(arguments[6], builder.sub(modulus, other), other)
        total = builder.add(builder.load(place, align=1), other)
        less = builder.sub(total, modulus)
        builder.store(builder.select(builder.icmp_unsigned("<", less, total), less, total), place, align=1)

    return types.void(out, types.intp, table, types.intp, types.intp, types.int64, types.boolean), build


@intrinsic
def swap_step(typing: Any, table: Any, first: Any, second: Any, column: Any, q: Any) -> Any:
    """Swap STRIDE lanes of two rows. What leaves the first is negated mod q, unless q is 0."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = [_lanes_at(context, builder, table, arguments[0], row, arguments[3]) for row in arguments[1:3]]
        one, other = (builder.load(place, align=1) for place in places)
        modulus = _splat(builder, context.cast(builder, arguments[4], types.int64, table.dtype), STRIDE)
        kept = builder.or_(*(builder.icmp_unsigned("==", x, ir.Constant(one.type, None)) for x in (one, modulus)))
        builder.store(other, places[0], align=1)
        builder.store(builder.select(kept, one, builder.sub(modulus, one)), places[1], align=1)

    return types.void(table, types.intp, types.intp, types.intp, types.int64), build


@intrinsic
def fill_step(typing: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = _splat(builder, context.cast(builder, arguments[3], types.int64, table.dtype), STRIDE)
        builder.store(values, _lanes_at(context, builder, table, *arguments[:3]), align=1)

    return types.void(table, types.intp, types.intp, types.int64), build


@intrinsic
def any_step(typing: Any, table: Any, row: Any, column: Any) -> Any:
    """Whether any of STRIDE lanes from a column is not zero."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = builder.load(_lanes_at(context, builder, table, *arguments), align=1)
        mask = builder.bitcast(builder.icmp_unsigned("!=", lanes, ir.Constant(lanes.type, None)), ir.IntType(STRIDE))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(table, types.intp, types.intp), build


@intrinsic
def transpose_tile(typing: Any, out: Any, out_row: Any, out_column: Any, table: Any, row: Any, column: Any) -> Any:
    """Copy 16 by 16 entries of a table to `out`, transposed. Interleaving rows i and i + 8 four times does it."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def line(kind: Any, array: Any, first: Any, start: Any, offset: int) -> Any:
            return _lanes_at(context, builder, kind, array, builder.add(first, first.type(offset)), start, 16)

        rows = [builder.load(line(table, arguments[3], arguments[4], arguments[5], i), align=1) for i in range(16)]
        halves = [_picks([base + i + side for i in range(8) for side in (0, 16)]) for base in (0, 8)]
        for _ in range(4):
            rows = [builder.shuffle_vector(rows[i], rows[i + 8], half) for i in range(8) for half in halves]
        for offset, values in enumerate(rows):
            builder.store(values, line(out, arguments[0], arguments[1], arguments[2], offset), align=1)

    return types.void(out, types.intp, types.intp, table, types.intp, types.intp), build


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])
