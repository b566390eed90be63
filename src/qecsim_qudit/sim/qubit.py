"""A stabilizer state of qubits, as the inverse of the Clifford U that prepared it, in packed bits.

Row a of the table is U^-1 X_a U and row n + a is U^-1 Z_a U, each as i^f X^u Z^v: the words of u, those of v, then f.
Row 2n is scratch. A gate multiplies two rows. A measurement is certain if its row has u = 0, and f is then its outcome.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.circuit.gates import CLOCK, CONTROLLED_Z, FOURIER, SHEAR, SHIFT, SUM, SWAP
from qecsim_qudit.support.jit import Array, inline, subroutine, wide
from qecsim_qudit.support.rng import below
from qecsim_qudit.support.simd import count_bits

_U = np.uint64  # of an index too, which spares Numba its check for a negative one


class QubitState(NamedTuple):
    table: Array  # (2n + 1, 2 words + 1)
    mask: Array  # (words,) scratch


def table_bytes(n: int) -> int:
    """An upper bound on the size of the table."""
    return (2 * n + 1) * (n // 4 + 24)


def qubit_state(n: int) -> QubitState:
    """|0...0>, where U is the identity."""
    words = -(-n // 64)
    table = np.zeros((2 * n + 1, 2 * words + 1), _U)
    qudits = np.arange(n)
    bits = _U(1) << (qudits % 64).astype(_U)
    table[qudits, qudits // 64] = bits
    table[n + qudits, words + qudits // 64] = bits
    return QubitState(table=table, mask=np.zeros(words, _U))


@subroutine
def _multiply(state: QubitState, target: int, source: int) -> None:
    """Row target *= row source. Each Z of the target that an X of the source moves past gives a sign."""
    words = _U(len(state.mask))
    left = state.table[_U(target)]
    right = state.table[_U(source)]
    crossings = _U(0)
    for i in range(words):
        crossings ^= left[words + i] & right[i]
    for i in range(words + words):
        left[i] ^= right[i]
    left[-1] += right[-1] + _U(2 * count_bits(crossings))


@inline
def _swap_rows(table: Array, first: int, second: int) -> None:
    left = table[first]
    right = table[second]
    for i in range(len(left)):
        left[i], right[i] = right[i], left[i]


@subroutine
def apply_qubit(state: QubitState, primitive: int, a: int, b: int, power: int) -> None:
    """A gate G turns the row of each Pauli P into that of G^-1 P G."""
    table = state.table
    n = len(table) // 2
    x_a = a
    z_a = n + a
    x_b = b
    z_b = n + b
    if primitive == SUM:
        _multiply(state, x_a, x_b)
        _multiply(state, z_b, z_a)
    elif primitive == CONTROLLED_Z:
        _multiply(state, x_a, z_b)
        _multiply(state, x_b, z_a)
    elif primitive == SHEAR:
        _multiply(state, x_a, z_a)
        table[x_a, -1] += _U(2 + power)
    elif primitive <= CLOCK:
        negated = z_a if primitive == SHIFT else x_a
        table[negated, -1] += _U(2 * (power & 1))
    elif primitive == FOURIER:
        _swap_rows(table, x_a, z_a)
    elif primitive == SWAP:
        _swap_rows(table, x_a, x_b)
        _swap_rows(table, z_a, z_b)


@subroutine
def _collapse(state: QubitState, row: int, first: int, coin: int) -> None:
    """Make a row's measurement certain, by gates at the start of time. `first` is the first nonzero word of its u.

    The pivot is the first qubit in u. CNOTs from it to the others in u, and S on it if it then has a Y, leave |0...0>
    alone, and make the row one X times Zs. H and X^coin then send the pivot to a random eigenstate of that X.
    """
    table = state.table
    others = state.mask
    words = len(others)
    last = first
    for i in range(first, words):
        others[i] = table[row, i]
        if others[i]:
            last = i
    pivot_bit = others[first] & (~others[first] + _U(1))
    others[first] ^= pivot_bit

    # The CNOTs add the Zs of the others to that of the pivot.
    z_count = count_bits(table[row, words + first] & pivot_bit)
    for i in range(first, last + 1):
        z_count += count_bits(table[row, words + i] & others[i])
    has_y = z_count & 1

    for index in range(len(table)):
        pauli = table[index]
        other_zs = _U(0)
        for i in range(_U(first), _U(last + 1)):
            other_zs ^= pauli[_U(words) + i] & others[i]
        x = wide(pauli[first] & pivot_bit != 0)
        z = (count_bits(pauli[words + first] & pivot_bit) + count_bits(other_zs)) & 1
        if x:
            for i in range(first, last + 1):
                pauli[i] ^= others[i]
            z ^= has_y
            pauli[-1] += _U(3 * has_y + 2 * (z + coin))  # from S, H and X^coin
        # H swaps the pivot's x and z.
        pauli[first] = (pauli[first] & ~pivot_bit) | (pivot_bit * _U(z))
        pauli[words + first] = (pauli[words + first] & ~pivot_bit) | (pivot_bit * _U(x))


@subroutine
def measure_qubit(state: QubitState, slot: int, operator: Array, rng: Array) -> tuple[int, int]:
    """See `sim.shot.measure`."""
    table = state.table
    row = slot
    if slot < 0:  # multiply the rows of its factors into the scratch row
        row = len(table) - 1
        for i in range(table.shape[1]):
            table[row, i] = 0
        table[row, -1] = operator[row]
        for factor in range(row):
            if operator[factor]:
                _multiply(state, row, factor)
    step = 2
    for word in range(len(state.mask)):
        if table[row, word]:
            _collapse(state, row, word, below(rng, 2))
            step = 1
            break
    outcome = (table[row, -1] >> _U(1)) & _U(1)
    return wide(outcome), step


def stabilizer_vectors(state: QubitState) -> Array:
    """The rows (x | z) of U Z_i U^-1. It has an X on qubit a if it anticommutes with Z_a, which bit i of u tells."""
    n = len(state.table) // 2
    u_words = state.table[:-1, : len(state.mask)]
    u_bytes = u_words.astype("<u8").view(np.uint8)
    u_bits = np.unpackbits(u_bytes, axis=1, count=n, bitorder="little")
    return np.hstack([u_bits[n:].T, u_bits[:n].T]).astype(np.int64)
