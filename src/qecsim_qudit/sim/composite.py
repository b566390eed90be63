"""A stabilizer state of composite dimension q.

Z_q is no field, so a state may need up to 2n generators and has no destabilizers. The table, laid out as in
`circuit.action`, holds `used` generators w^(f/2) X^x Z^z. Euclid's algorithm takes the place of division.

To measure O: let g be the gcd of q and O's commutators with the generators. Then O^(q/g) is the first power of O in
the stabilizer group. Its eigenvalue fixes the outcome mod g, and the q/g outcomes of that class are equally likely.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import gcd, inverse, lane_type, padded_lanes
from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.action import update_phases
from qecsim_qudit.sim.lanes import add_scaled, conjugate_lanes, fill_row
from qecsim_qudit.support.jit import Array, subroutine, wide
from qecsim_qudit.support.rng import below


class CompositeState(NamedTuple):
    table: Array  # (2n + 1, 4n + 4 lanes or more); the last two lanes are scratch
    q: int
    used: Array  # (1,): the lanes in use
    commutators: Array  # (1, lanes)


def composite_state(n: int, q: int) -> CompositeState:
    """|0...0>, whose generators are the Z_i."""
    table = np.zeros((2 * n + 1, padded_lanes(4 * n + 4)), lane_type(q))
    table[n + np.arange(n), np.arange(n)] = 1
    return CompositeState(table=table, q=q, used=np.array([n]), commutators=np.zeros_like(table[:1]))


@subroutine
def apply_composite(state: CompositeState, primitive: int, a: int, b: int, power: int) -> None:
    n = len(state.table) // 2
    lanes = state.used[0]
    update_phases(state.table, n, lanes, state.q, primitive, a, b, power)
    conjugate_lanes(state.table, n, lanes, state.q, primitive, a, b, power)


@subroutine
def _multiply(table: Array, q: int, target: int, source: int, k: int) -> None:
    """Generator target *= source^k, for 0 <= k < q.

    (X^x Z^z)^k is w^(k(k-1)/2 x.z) X^kx Z^kz, and moving its X^kx past the target's Z^z' gives w^(k x.z').
    """
    n = len(table) // 2
    x_dot_z = 0
    x_dot_target_z = 0
    for qudit in range(n):
        x = table[qudit, source]
        z = table[n + qudit, source]
        if x:
            x_dot_z += x * z
            x_dot_target_z += x * table[n + qudit, target]
            if q >= 1 << 15:  # the sums could overflow
                x_dot_z %= q
                x_dot_target_z %= q
            table[qudit, target] = (table[qudit, target] + k * x) % q
        if z:
            table[n + qudit, target] = (table[n + qudit, target] + k * z) % q
    pairs = k * (k - 1) // 2 % q
    reordering = (pairs * (x_dot_z % q) + k * (x_dot_target_z % q)) % q
    phases = table[2 * n]
    source_phase = k * phases[source] % (2 * q)
    phases[target] = (phases[target] + source_phase + 2 * reordering) % (2 * q)


@subroutine
def _swap(table: Array, a: int, b: int) -> None:
    """Swap two generators."""
    if a != b:
        for row in range(len(table)):
            table[row, a], table[row, b] = table[row, b], table[row, a]


@subroutine
def _power(table: Array, q: int, target: int, source: int, k: int) -> bool:
    """Generator target = source^k. Returns whether that is more than a phase."""
    for row in range(len(table)):
        table[row, target] = 0
    _multiply(table, q, target, source, k % q)
    nonzero = 0
    for row in range(len(table) - 1):
        nonzero |= table[row, target]
    return nonzero != 0


@subroutine
def _gather(table: Array, q: int, values: Array, start: int, stop: int) -> tuple[int, int]:
    """Combine generators start..stop-1 until one at most has a nonzero value. Returns it, or -1, and that value.

    `values` is a linear function of the generators. It may be a row of the table, so it is only read.
    """
    pivot = -1
    pivot_value = 0
    for lane in range(stop - 1, start - 1, -1):
        other = lane
        value = wide(values[lane])
        while value:  # Euclid's algorithm, on the pivot and the other
            if pivot_value:
                quotient = value // pivot_value
                if quotient:
                    _multiply(table, q, other, pivot, q - quotient)
                value -= quotient * pivot_value
            if value:
                pivot, other = other, pivot
                pivot_value, value = value, pivot_value
    return pivot, pivot_value


@subroutine
def _eigenvalue(table: Array, q: int, count: int, probe: int) -> tuple[int, int]:
    """Bring the generators to Howell form, dividing them out of lane `probe`, which is in their group up to a phase.

    Returns e such that the probe has the eigenvalue w^e, and the new count, which is at most 2n.
    """
    phase_row = len(table) - 1
    rank = 0
    for row in range(phase_row):
        pivot, value = _gather(table, q, table[row], rank, count)
        if pivot < 0:
            continue
        _swap(table, rank, pivot)
        divisor = gcd(value, q)
        order = q // divisor
        # This power of the pivot vanishes in the row, and may be needed to clear later rows.
        if divisor > 1 and _power(table, q, count, rank, order):
            count += 1
        if table[row, probe]:
            quotient = table[row, probe] // divisor * inverse(value // divisor, order) % order
            _multiply(table, q, probe, rank, q - quotient)
        rank += 1
    return table[phase_row, probe] // 2, rank


@subroutine
def measure_composite(state: CompositeState, slot: int, operator: Array, rng: Array) -> tuple[int, int]:
    """See `sim.shot.measure`. Its step is the g of this module's docstring."""
    table = state.table
    q = state.q
    count = state.used[0]
    n = len(table) // 2
    operator_lane = table.shape[1] - 1
    probe = table.shape[1] - 2

    fill_row(state.commutators, 0, count, 0)
    for row in range(2 * n):
        power = operator[row]
        if power and row < n:
            add_scaled(state.commutators, 0, table, n + row, q - power, count, q)
        elif power:
            add_scaled(state.commutators, 0, table, row - n, power, count, q)
    pivot, commutator = _gather(table, q, state.commutators[0], 0, count)
    step = gcd(commutator, q)
    possibilities = q // step
    if pivot >= 0 and step > 1:  # keep the power of the pivot that commutes with the operator
        _power(table, q, probe, pivot, possibilities)
        _swap(table, probe, pivot)

    for row in range(2 * n + 1):
        table[row, operator_lane] = operator[row]
    outcome = step * below(rng, possibilities)
    new_lane = pivot
    if step > 1:  # the state fixes the outcome mod step
        _power(table, q, probe, operator_lane, possibilities)
        exponent, count = _eigenvalue(table, q, count, probe)
        outcome += exponent // possibilities
        new_lane = count
        if possibilities > 1:
            count += 1
    if possibilities > 1:  # the operator, divided by its eigenvalue, becomes a generator
        table[2 * n, operator_lane] = (operator[2 * n] - 2 * outcome) % (2 * q)
        _swap(table, new_lane, operator_lane)
    state.used[0] = count
    return outcome, step


def composite_stabilizers(state: CompositeState) -> list[PauliString]:
    """The generators, but for any that are the identity."""
    paulis = []
    for lane in range(state.used[0]):
        *vector, phase = state.table[:, lane].tolist()
        if any(vector):
            paulis.append(PauliString.from_vector(np.array(vector), state.q, phase))
    return paulis
