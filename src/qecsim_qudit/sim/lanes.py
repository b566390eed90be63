"""Gates on tables whose rows are whole vectors of lanes. The layout is that of `circuit.action`, without its phases."""

from qecsim_qudit.algebra.modular import inverse
from qecsim_qudit.circuit.gates import CONTROLLED_Z, FOURIER, MULTIPLY, SHEAR, SUM, SWAP
from qecsim_qudit.support.jit import Array, inline, subroutine
from qecsim_qudit.support.simd import STRIDE, add_step, any_step, fill_step, swap_step

_MOST_REPEATS = 16  # vector additions beat a division in each lane


@inline
def add_row(out: Array, target: int, table: Array, source: int, lanes: int, q: int, subtract: bool) -> None:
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
    if times <= 1 or (times <= _MOST_REPEATS and not (target == source and len(out) == len(table))):
        for _ in range(times):
            add_row(out, target, table, source, lanes, q, times < k)
    else:
        for lane in range(lanes):
            if table[source, lane]:
                out[target, lane] = (out[target, lane] + k * table[source, lane]) % q


@inline
def next_nonzero(table: Array, row: int, lane: int, stop: int) -> int:
    """The first lane from `lane` on that is not zero, or `stop`."""
    while lane < stop:
        if lane % STRIDE == 0 and not any_step(table, row, lane):
            lane += STRIDE
        elif table[row, lane]:
            return lane
        else:
            lane += 1
    return stop


@subroutine
def conjugate_lanes(table: Array, n: int, lanes: int, q: int, primitive: int, a: int, b: int, power: int) -> None:
    """For a primitive to the power 1 or -1, or MULTIPLY by that factor."""
    back = power < 0
    if primitive == SUM or primitive == CONTROLLED_Z:  # noqa: SIM109
        summing = primitive == SUM
        for column in range(0, lanes, STRIDE):
            add_step(table, b if summing else n + b, table, a, column, q, back)
            add_step(table, n + a, table, n + b if summing else b, column, q, back != summing)
    elif primitive == FOURIER:
        for column in range(0, lanes, STRIDE):
            swap_step(table, a if back else n + a, n + a if back else a, column, q)
    elif primitive == SWAP:
        for column in range(0, lanes, STRIDE):
            swap_step(table, a, b, column, 0)
            swap_step(table, n + a, n + b, column, 0)
    elif primitive == SHEAR:
        add_row(table, n + a, table, a, lanes, q, back)
    elif primitive == MULTIPLY:
        add_scaled(table, a, table, a, power - 1, lanes, q)
        add_scaled(table, n + a, table, n + a, inverse(power, q) - 1, lanes, q)
