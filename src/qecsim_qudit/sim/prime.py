"""A stabilizer state of odd prime dimension, as a tableau with destabilizers.

The table is laid out as in `circuit.action`: lanes 0..n-1 are destabilizers D_i and lanes n..2n-1 stabilizers S_i,
with commutator(D_i, S_j) = 1 if i = j and 0 otherwise. So a gate or a row operation is a few vector additions.

A generator with phase f is w^((f + x.z)/2) X^x Z^z, where 1/2 is taken mod q. In that form, multiplying commuting
generators adds their phases, and every gate updates the phase linearly.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import NARROW, inverse, lane_type, padded_lanes
from qecsim_qudit.circuit.gates import CLOCK, SHEAR, SHIFT
from qecsim_qudit.sim.lanes import add_row, add_scaled, conjugate_lanes, fill_row, next_nonzero
from qecsim_qudit.support.jit import Array, pasted, subroutine, wide
from qecsim_qudit.support.rng import below

_COMMUTATORS, _FACTORS = 0, 1


class PrimeState(NamedTuple):
    table: Array  # (2n + 1, lanes)
    q: int
    scratch: Array  # (2 or q, lanes): commutators, then the multiples of some factors


def prime_state(n: int, q: int) -> PrimeState:
    table = np.zeros((2 * n + 1, padded_lanes(2 * n)), lane_type(q))
    table[np.arange(2 * n), np.arange(2 * n)] = 1
    return PrimeState(table, q, np.zeros((q if q <= NARROW else 2, table.shape[1]), table.dtype))


@subroutine
def apply_prime(s: PrimeState, primitive: int, a: int, b: int, power: int) -> None:
    table, q = s.table, s.q
    n, lanes = len(table) // 2, table.shape[1]
    if primitive <= CLOCK or primitive == SHEAR:
        factor = -power if primitive == SHEAR else -2 * power if primitive == SHIFT else 2 * power
        add_scaled(table, 2 * n, table, n + a if primitive == SHIFT else a, factor % q, lanes, q)
    conjugate_lanes(table, n, lanes, q, primitive, a, b, power)


@pasted
def _eliminate(s: PrimeState, pivot: int, scale: int) -> None:
    """Take powers of the pivot out of the generators until they commute, and make it its own destabilizer."""
    table, q, scratch = s.table, s.q, s.scratch
    n, lanes = len(table) // 2, table.shape[1]
    scratch[_COMMUTATORS, pivot] = 0
    for k in range(_FACTORS, len(scratch)):
        fill_row(scratch, k, lanes, 0)
        add_scaled(scratch, k, scratch, k - 1, q - scale if k == _FACTORS else 1, lanes, q)
        if k > _FACTORS:
            add_row(scratch, k, scratch, _FACTORS, lanes, q, False)
    for row in range(2 * n + 1):
        value = wide(table[row, pivot])
        if value:
            tabled = value < len(scratch)
            add_scaled(table, row, scratch, value if tabled else _FACTORS, 1 if tabled else value, lanes, q)
            table[row, pivot] = 0
        if value or table[row, pivot - n]:  # most rows are only read, which spares the memory's bandwidth
            table[row, pivot - n] = value * scale % q


@subroutine
def measure_prime(s: PrimeState, slot: int, operator: Array, rng: Array) -> tuple[int, int]:
    """See `sim.tableau.measure`."""
    table, q, scratch = s.table, s.q, s.scratch
    n, lanes, phase = len(table) // 2, table.shape[1], operator[-1]
    low, high = (0, 2 * n) if slot < 0 else (slot, slot + 1)
    fill_row(scratch, _COMMUTATORS, lanes, 0)
    for row in range(low, high):
        power = operator[row]
        if power:
            add_scaled(scratch, _COMMUTATORS, table, (row + n) % (2 * n), q - power if row < n else power, lanes, q)
            phase -= power * operator[n + row] % q if row < n else 0
    pivot = next_nonzero(scratch, _COMMUTATORS, n, 2 * n)
    if pivot == 2 * n:  # the operator is the product of the S_i to the powers of its commutators with the D_i
        lane = next_nonzero(scratch, _COMMUTATORS, 0, n)
        while lane < n:
            phase -= wide(scratch[_COMMUTATORS, lane]) * table[2 * n, n + lane] % q
            lane = next_nonzero(scratch, _COMMUTATORS, lane + 1, n)
        return phase % q * ((q + 1) // 2) % q, q
    _eliminate(s, pivot, inverse(wide(scratch[_COMMUTATORS, pivot]), q))
    for row in range(low, high):
        table[row, pivot] = operator[row]
    outcome = below(rng, q)
    table[2 * n, pivot] = (phase - 2 * outcome) % q
    return outcome, 1
