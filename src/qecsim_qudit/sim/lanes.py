"""Gates on tables whose rows are whole vectors of lanes. The layout is that of `circuit.action`, without its phases."""

from qecsim_qudit.algebra.modular import inverse
from qecsim_qudit.circuit.gates import CONTROLLED_Z, FOURIER, MULTIPLY, SHEAR, SUM, SWAP
from qecsim_qudit.support.jit import Array, inline, subroutine
from qecsim_qudit.support.simd import STRIDE, add_step, fill_step, nonzero_step, swap_step

_MOST_REPEATS = 16  # vector additions beat a division in each lane


@inline
def add_row(out: Array, target: int, table: Array, source: int, lanes: int, q: int, subtract: bool) -> None:
    """out[target] += table[source] mod q, or -=. It runs on past `lanes`, to the end of a vector."""
    for column in range(0, lanes, STRIDE):
        add_step(out, target, table, source, column, q, subtract)


@inline
def fill_row(table: Array, row: int, lanes: int, value: int) -> None:
    for column in range(0, lanes, STRIDE):
        fill_step(table, row, column, value)


@subroutine
def add_scaled(out: Array, target: int, table: Array, source: int, k: int, lanes: int, q: int) -> None:
    """out[target] += k * table[source] mod q, for 0 <= k < q. The two may be one row."""
    times = min(k, q - k)
    subtract = times < k
    may_be_one_row = target == source and len(out) == len(table)  # then repeating would double it each time
    if times <= 1 or (times <= _MOST_REPEATS and not may_be_one_row):
        for _ in range(times):
            add_row(out, target, table, source, lanes, q, subtract)
    else:
        for lane in range(lanes):
            if table[source, lane]:
                out[target, lane] = (out[target, lane] + k * table[source, lane]) % q


@inline
def next_nonzero(table: Array, row: int, lane: int, stop: int) -> int:
    """The first lane from `lane` on that is not zero, or `stop`."""
    while lane < stop:
        if lane % STRIDE == 0 and not nonzero_step(table, row, lane):
            lane += STRIDE
        elif table[row, lane]:
            return lane
        else:
            lane += 1
    return stop


@subroutine
def conjugate_lanes(table: Array, n: int, lanes: int, q: int, primitive: int, a: int, b: int, power: int) -> None:
    """For a primitive to the power 1 or -1, or MULTIPLY by that factor."""
    inverted = power < 0
    x_a = a
    z_a = n + a
    x_b = b
    z_b = n + b
    if primitive == SUM:
        for column in range(0, lanes, STRIDE):
            add_step(table, x_b, table, x_a, column, q, inverted)
            add_step(table, z_a, table, z_b, column, q, not inverted)
    elif primitive == CONTROLLED_Z:
        for column in range(0, lanes, STRIDE):
            add_step(table, z_b, table, x_a, column, q, inverted)
            add_step(table, z_a, table, x_b, column, q, inverted)
    elif primitive == FOURIER:
        negated, kept = (x_a, z_a) if inverted else (z_a, x_a)
        for column in range(0, lanes, STRIDE):
            swap_step(table, negated, kept, column, q)
    elif primitive == SWAP:
        for column in range(0, lanes, STRIDE):
            swap_step(table, x_a, x_b, column, 0)
            swap_step(table, z_a, z_b, column, 0)
    elif primitive == SHEAR:
        add_row(table, z_a, table, x_a, lanes, q, inverted)
    elif primitive == MULTIPLY:
        add_scaled(table, x_a, table, x_a, power - 1, lanes, q)
        add_scaled(table, z_a, table, z_a, inverse(power, q) - 1, lanes, q)
