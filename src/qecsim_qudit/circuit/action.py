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
    x_a = a
    z_a = n + a
    x_b = b
    z_b = n + b
    if primitive == SUM:  # x_b += k x_a and z_a -= k z_b
        add_multiple(table[x_b], table[x_a], k, lanes, q)
        add_multiple(table[z_a], table[z_b], q - k, lanes, q)
    elif primitive == CONTROLLED_Z:  # z_a += k x_b and z_b += k x_a
        add_multiple(table[z_a], table[x_b], k, lanes, q)
        add_multiple(table[z_b], table[x_a], k, lanes, q)
    elif primitive == FOURIER:  # (x, z) becomes (-z, x), or (z, -x) under the inverse
        first, second = (x_a, z_a) if k == 1 else (z_a, x_a)
        _rotate(table[first], table[second], lanes, q)
    elif primitive == SHEAR:  # z += k x
        add_multiple(table[z_a], table[x_a], k, lanes, q)
    elif primitive == SWAP:
        for offset in (0, n):
            left = table[offset + a]
            right = table[offset + b]
            for i in range(lanes):
                left[i], right[i] = right[i], left[i]
    elif primitive == MULTIPLY:  # (x, z) becomes (k x, z / k)
        add_multiple(table[x_a], table[x_a], k - 1, lanes, q)
        add_multiple(table[z_a], table[z_a], inverse(k, q) - 1, lanes, q)


@subroutine
def update_phases(table: Array, n: int, lanes: int, q: int, primitive: int, a: int, b: int, power: int) -> None:
    """Update phases f of Paulis w^(f/2) X^x Z^z, mod 2q. Call it before `conjugate`; power keeps its sign.

    With k the power, f gains -2 k z under SHIFT, 2 k x under CLOCK, -2 x z under FOURIER and its inverse, and
    2 k x_a x_b under CONTROLLED_Z. Under SHEAR it gains k x^2 for even q, and k x (x - 1) for odd q.
    Qubits take a mask in place of the division.
    """
    phase = table[2 * n]
    x = table[a]
    z = table[n + a]
    modulus = 2 * q
    if primitive == SHEAR:
        for i in range(lanes):
            total = phase[i] + power * x[i] * (x[i] - q % 2)
            phase[i] = total & 3 if q == 2 else total % modulus
    elif primitive in (SHIFT, CLOCK):
        exponent = z if primitive == SHIFT else x
        factor = -power if primitive == SHIFT else power
        for i in range(lanes):
            total = phase[i] + 2 * factor * exponent[i]
            phase[i] = total & 3 if q == 2 else total % modulus
    elif primitive in (FOURIER, CONTROLLED_Z):
        exponent = z if primitive == FOURIER else table[b]
        factor = -1 if primitive == FOURIER else power
        if q == 2:
            for i in range(lanes):
                phase[i] ^= (x[i] & exponent[i]) << 1
        else:
            for i in range(lanes):
                phase[i] = (phase[i] + 2 * factor * x[i] * exponent[i]) % modulus
