"""How the unitary primitives conjugate Paulis, many at a time.

`table` has one Pauli in each lane (column): rows 0..n-1 hold its X exponents and rows n..2n-1 its Z exponents. Where
phases are kept, row 2n holds them. Tableau generators and Pauli frames are both stored this way.
"""

from qecsim_qudit.algebra.modular import add_multiple, inverse
from qecsim_qudit.circuit.gates import CLOCK, CONTROLLED_Z, FOURIER, MULTIPLY, SHEAR, SHIFT, SUM, SWAP
from qecsim_qudit.support.jit import Array, inline, subroutine


@inline
def _rotate(first: Array, second: Array, lanes: int, q: int) -> None:
    """(first, second) = (-second, first) mod q."""
    narrow = first.dtype.type
    for i in range(lanes):
        value = second[i]
        second[i] = first[i]
        first[i] = narrow(narrow(q) - value) if value else value


@subroutine
def conjugate(table: Array, n: int, lanes: int, q: int, primitive: int, a: int, b: int, k: int) -> None:
    """Update the exponents for the k-th power of a primitive on qudits a and b, 0 <= k < q."""
    if primitive == SUM:
        add_multiple(table[b], table[a], k, lanes, q)
        add_multiple(table[n + a], table[n + b], q - k, lanes, q)
    elif primitive == CONTROLLED_Z:
        add_multiple(table[n + a], table[b], k, lanes, q)
        add_multiple(table[n + b], table[a], k, lanes, q)
    elif primitive == FOURIER:
        first, second = (a, n + a) if k == 1 else (n + a, a)
        _rotate(table[first], table[second], lanes, q)
    elif primitive == SHEAR:
        add_multiple(table[n + a], table[a], k, lanes, q)
    elif primitive == SWAP:
        for offset in (0, n):
            left, right = table[offset + a], table[offset + b]
            for i in range(lanes):
                left[i], right[i] = right[i], left[i]
    elif primitive == MULTIPLY:
        add_multiple(table[a], table[a], k - 1, lanes, q)
        add_multiple(table[n + a], table[n + a], inverse(k, q) - 1, lanes, q)


@subroutine
def update_phases(table: Array, n: int, lanes: int, q: int, primitive: int, a: int, b: int, power: int) -> None:
    """Update phases f of Paulis w^(f/2) X^x Z^z, mod 2q. Call it before `conjugate`; power keeps its sign."""
    phase, x, z, modulus = table[2 * n], table[a], table[n + a], 2 * q
    if primitive == SHEAR:
        for i in range(lanes):
            term = power * x[i] * (x[i] - q % 2)
            phase[i] = (phase[i] + term) & 3 if q == 2 else (phase[i] + term) % modulus
    elif primitive in (SHIFT, CLOCK):
        other, sign = (z, -power) if primitive == SHIFT else (x, power)
        for i in range(lanes):
            term = 2 * sign * other[i]
            phase[i] = (phase[i] + term) & 3 if q == 2 else (phase[i] + term) % modulus
    elif primitive in (FOURIER, CONTROLLED_Z):
        other, sign = (z, -1) if primitive == FOURIER else (table[b], power)
        if q == 2:
            for i in range(lanes):
                phase[i] ^= (x[i] & other[i]) << 1
        else:
            for i in range(lanes):
                phase[i] = (phase[i] + 2 * sign * x[i] * other[i]) % modulus
