"""A stabilizer state of composite dimension d.

Z_d is no field, so a state may need up to 2n generators and has no destabilizers. The table, laid out as in
`circuit.action`, holds `used` generators w^(f/2) X^x Z^z. Euclid's algorithm takes the place of division.

To measure O: let g be the gcd of d and O's commutators with the generators. Then O^(d/g) is the first power of O in
the stabilizer group. Its eigenvalue fixes the outcome mod g, and the d/g outcomes of that class are equally likely.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import gcd, inverse, lane_type, padded_lanes
from qecsim_qudit.circuit.action import update_phases
from qecsim_qudit.sim.lanes import add_scaled, conjugate_lanes, fill_row
from qecsim_qudit.support.jit import Array, subroutine, wide
from qecsim_qudit.support.rng import below


class CompositeState(NamedTuple):
    table: Array  # (2n + 1, 4n + 4 lanes or more); the last two lanes are scratch
    d: int
    used: Array  # (1,): the lanes in use
    commutators: Array  # (1, lanes)


def composite_state(n: int, d: int) -> CompositeState:
    table = np.zeros((2 * n + 1, padded_lanes(4 * n + 4)), lane_type(d))
    table[n + np.arange(n), np.arange(n)] = 1
    return CompositeState(table, d, np.array([n]), np.zeros_like(table[:1]))


@subroutine
def apply_composite(s: CompositeState, primitive: int, a: int, b: int, power: int) -> None:
    n = len(s.table) // 2
    update_phases(s.table, n, s.used[0], s.d, primitive, a, b, power)
    conjugate_lanes(s.table, n, s.used[0], s.d, primitive, a, b, power)


@subroutine
def _multiply(table: Array, d: int, target: int, source: int, k: int) -> None:
    """Generator target *= source^k, for 0 <= k < d; (X^x Z^z)^k = w^(k(k-1)/2 x.z) X^kx Z^kz."""
    n = len(table) // 2
    own, cross = 0, 0
    for qudit in range(n):
        x, z = table[qudit, source], table[n + qudit, source]
        if x:
            own += x * z
            cross += x * table[n + qudit, target]
            if d >= 1 << 15:
                own, cross = own % d, cross % d
            table[qudit, target] = (table[qudit, target] + k * x) % d
        if z:
            table[n + qudit, target] = (table[n + qudit, target] + k * z) % d
    reordering = (k * (k - 1) // 2 % d * (own % d) + k * (cross % d)) % d
    table[2 * n, target] = (table[2 * n, target] + k * table[2 * n, source] % (2 * d) + 2 * reordering) % (2 * d)


@subroutine
def _swap(table: Array, a: int, b: int) -> None:
    for row in range(len(table) if a != b else 0):
        table[row, a], table[row, b] = table[row, b], table[row, a]


@subroutine
def _power(table: Array, d: int, target: int, source: int, k: int) -> bool:
    """Generator target = source^k. Returns whether that is more than a phase."""
    for row in range(len(table)):
        table[row, target] = 0
    _multiply(table, d, target, source, k % d)
    nonzero = 0
    for row in range(len(table) - 1):
        nonzero |= table[row, target]
    return nonzero != 0


@subroutine
def _gather(table: Array, d: int, values: Array, start: int, stop: int) -> tuple[int, int]:
    """Combine generators start..stop-1 until one at most has a nonzero value. Returns it, or -1, and that value.

    `values` is a linear function of the generators. It may be a row of the table, so it is only read.
    """
    pivot, held = -1, 0
    for lane in range(stop - 1, start - 1, -1):
        other, value = lane, wide(values[lane])
        while value:
            if held:
                k = value // held
                if k:
                    _multiply(table, d, other, pivot, d - k)
                value -= k * held
            if value:
                pivot, other, held, value = other, pivot, value, held
    return pivot, held


@subroutine
def _eigenvalue(table: Array, d: int, count: int, probe: int) -> tuple[int, int]:
    """Bring the generators to Howell form, dividing them out of lane `probe`, which is in their group up to a phase.

    Returns e such that the probe has the eigenvalue w^e, and the new count, which is at most 2n.
    """
    done = 0
    for row in range(len(table) - 1):
        pivot, value = _gather(table, d, table[row], done, count)
        if pivot < 0:
            continue
        _swap(table, done, pivot)
        g = gcd(value, d)
        # This power of the pivot vanishes in the row, and may be needed to clear later rows.
        if g > 1 and _power(table, d, count, done, d // g):
            count += 1
        if table[row, probe]:
            k = table[row, probe] // g * inverse(value // g, d // g) % (d // g)
            _multiply(table, d, probe, done, d - k)
        done += 1
    return table[len(table) - 1, probe] // 2, done


@subroutine
def measure_composite(s: CompositeState, slot: int, operator: Array, state: Array) -> tuple[int, int]:
    """See `sim.tableau.measure`."""
    table, d, count, commutators = s.table, s.d, s.used[0], s.commutators[0]
    n, held, probe = len(table) // 2, table.shape[1] - 1, table.shape[1] - 2
    fill_row(s.commutators, 0, count, 0)
    for row in range(2 * n):
        power = operator[row]
        if power:
            add_scaled(s.commutators, 0, table, (row + n) % (2 * n), d - power if row < n else power, count, d)
    pivot, value = _gather(table, d, commutators, 0, count)
    step = gcd(value, d)
    if pivot >= 0 and step > 1:  # keep the power of the pivot that commutes with the operator
        _power(table, d, probe, pivot, d // step)
        _swap(table, probe, pivot)
    for row in range(2 * n + 1):
        table[row, held] = operator[row]
    outcome = step * below(state, d // step)
    if step > 1:
        _power(table, d, probe, held, d // step)
        exponent, count = _eigenvalue(table, d, count, probe)
        outcome += exponent // (d // step)
        pivot = count
        count += 1 if step < d else 0
    if step < d:
        table[2 * n, held] = (operator[2 * n] - 2 * outcome) % (2 * d)
        _swap(table, pivot, held)
    s.used[0] = count
    return outcome, step
