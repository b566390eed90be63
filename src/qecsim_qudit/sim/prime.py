"""A stabilizer state of odd prime dimension, as a tableau with destabilizers.

The table is laid out as in `circuit.action`: lanes 0..n-1 are destabilizers D_i and lanes n..2n-1 stabilizers S_i,
with commutator(D_i, S_j) = 1 if i = j and 0 otherwise. So a gate or a row operation is a few vector additions.

A generator with phase f is w^((f + x.z)/2) X^x Z^z, where 1/2 is taken mod q. In that form, multiplying commuting
generators adds their phases, and every gate updates the phase linearly.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.modular import NARROW, inverse, lane_type, padded_lanes
from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.gates import CLOCK, SHEAR, SHIFT
from qecsim_qudit.sim.lanes import add_row, add_scaled, conjugate_lanes, fill_row, next_nonzero
from qecsim_qudit.support.jit import Array, pasted, subroutine, wide
from qecsim_qudit.support.rng import below

# The rows of a state's scratch.
_COMMUTATORS = 0  # of each generator with the operator that is measured
_FACTORS = 1  # the power of the pivot that each generator is multiplied by. Any row k after it is k times this one


class PrimeState(NamedTuple):
    table: Array  # (2n + 1, lanes)
    q: int
    scratch: Array  # (2 or q, lanes)


def prime_state(n: int, q: int) -> PrimeState:
    """|0...0>, where D_i is X_i and S_i is Z_i."""
    lanes = padded_lanes(2 * n)
    table = np.zeros((2 * n + 1, lanes), lane_type(q))
    table[np.arange(2 * n), np.arange(2 * n)] = 1
    scratch_rows = q if q <= NARROW else 2
    return PrimeState(table=table, q=q, scratch=np.zeros((scratch_rows, lanes), table.dtype))


@subroutine
def apply_prime(state: PrimeState, primitive: int, a: int, b: int, power: int) -> None:
    """With k the power, f gains -2 k z under SHIFT, 2 k x under CLOCK and -k x under SHEAR. Other gates keep it."""
    table = state.table
    q = state.q
    n = len(table) // 2
    lanes = table.shape[1]
    if primitive == SHIFT:
        add_scaled(table, 2 * n, table, n + a, -2 * power % q, lanes, q)
    elif primitive == CLOCK:
        add_scaled(table, 2 * n, table, a, 2 * power % q, lanes, q)
    elif primitive == SHEAR:
        add_scaled(table, 2 * n, table, a, -power % q, lanes, q)
    conjugate_lanes(table, n, lanes, q, primitive, a, b, power)


@pasted
def _eliminate(state: PrimeState, pivot: int, scale: int) -> None:
    """Take powers of the pivot out of the generators until they commute, and make it its own destabilizer.

    scale is the inverse of the pivot's commutator. The pivot's lane is left zero, for the measured operator.
    """
    table = state.table
    scratch = state.scratch
    q = state.q
    n = len(table) // 2
    lanes = table.shape[1]
    scratch[_COMMUTATORS, pivot] = 0
    fill_row(scratch, _FACTORS, lanes, 0)
    add_scaled(scratch, _FACTORS, scratch, _COMMUTATORS, q - scale, lanes, q)
    for k in range(_FACTORS + 1, len(scratch)):
        fill_row(scratch, k, lanes, 0)
        add_row(scratch, k, scratch, k - 1, lanes, q, False)
        add_row(scratch, k, scratch, _FACTORS, lanes, q, False)

    destabilizer = pivot - n
    for row in range(2 * n + 1):
        value = wide(table[row, pivot])
        if value:
            if value < len(scratch):  # this multiple of the factors is ready
                add_row(table, row, scratch, value, lanes, q, False)
            else:
                add_scaled(table, row, scratch, _FACTORS, value, lanes, q)
            table[row, pivot] = 0
        if value or table[row, destabilizer]:  # most rows are only read, which spares the memory's bandwidth
            table[row, destabilizer] = value * scale % q


@pasted
def _certain_outcome(state: PrimeState, phase: int) -> int:
    """The operator is the product of the S_i to the powers of its commutators with the D_i, times w^outcome."""
    table = state.table
    scratch = state.scratch
    q = state.q
    n = len(table) // 2
    twice_outcome = phase
    lane = next_nonzero(scratch, _COMMUTATORS, 0, n)
    while lane < n:
        twice_outcome -= wide(scratch[_COMMUTATORS, lane]) * table[2 * n, n + lane] % q
        lane = next_nonzero(scratch, _COMMUTATORS, lane + 1, n)
    half = (q + 1) // 2
    return twice_outcome % q * half % q


@subroutine
def measure_prime(state: PrimeState, slot: int, operator: Array, rng: Array) -> tuple[int, int]:
    """See `sim.shot.measure`."""
    table = state.table
    scratch = state.scratch
    q = state.q
    n = len(table) // 2
    lanes = table.shape[1]
    first_row = 0 if slot < 0 else slot
    end_row = 2 * n if slot < 0 else slot + 1

    phase = operator[-1]  # less x.z, it is the f that the table would hold
    fill_row(scratch, _COMMUTATORS, lanes, 0)
    for row in range(first_row, end_row):
        power = operator[row]
        if power and row < n:
            add_scaled(scratch, _COMMUTATORS, table, n + row, q - power, lanes, q)
            phase -= power * operator[n + row] % q
        elif power:
            add_scaled(scratch, _COMMUTATORS, table, row - n, power, lanes, q)

    pivot = next_nonzero(scratch, _COMMUTATORS, n, 2 * n)  # the first stabilizer that does not commute
    if pivot == 2 * n:
        return _certain_outcome(state, phase), q
    scale = inverse(wide(scratch[_COMMUTATORS, pivot]), q)
    _eliminate(state, pivot, scale)
    for row in range(first_row, end_row):
        table[row, pivot] = operator[row]
    outcome = below(rng, q)
    table[2 * n, pivot] = (phase - 2 * outcome) % q
    return outcome, 1


def prime_stabilizers(state: PrimeState) -> list[PauliString]:
    q = state.q
    n = len(state.table) // 2
    paulis = []
    for lane in range(n, 2 * n):
        *vector, phase = state.table[:, lane].tolist()
        x_dot_z = sum(x * z for x, z in zip(vector[:n], vector[n:], strict=True))
        pauli_phase = (phase + x_dot_z) * (q + 1) % (2 * q)  # q + 1 is twice the 1/2 mod q
        paulis.append(PauliString.from_vector(np.array(vector), q, pauli_phase))
    return paulis
