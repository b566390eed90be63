"""A stabilizer state of qubits, as the inverse of the Clifford U that prepared it, in packed bits.

Row a of the table is U^-1 X_a U and row n + a is U^-1 Z_a U, each as i^f X^u Z^v: the words of u, those of v, then f.
Row 2n is scratch. A gate multiplies two rows. A measurement is certain if its row has u = 0, and f is then its outcome.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.circuit.gates import CLOCK, CONTROLLED_Z, FOURIER, SHEAR, SHIFT, SUM, SWAP
from qecsim_qudit.support.jit import Array, subroutine, wide
from qecsim_qudit.support.rng import below
from qecsim_qudit.support.simd import count_bits

_U = np.uint64


class QubitState(NamedTuple):
    table: Array  # (2n + 1, 2 words + 1)
    mask: Array  # (words,) scratch


def table_bytes(n: int) -> int:
    return (2 * n + 1) * (n // 4 + 24)


def qubit_state(n: int) -> QubitState:
    words, rows = -(-n // 64), np.arange(2 * n)
    table = np.zeros((2 * n + 1, 2 * words + 1), _U)
    table[rows, rows // n * words + rows % n // 64] = _U(1) << (rows % n % 64).astype(_U)
    return QubitState(table, np.zeros(words, _U))


@subroutine
def _multiply(s: QubitState, target: int, source: int) -> None:
    words, left, right = _U(len(s.mask)), s.table[_U(target)], s.table[_U(source)]
    crossings = _U(0)
    for i in range(words):
        crossings ^= left[words + i] & right[i]
    for i in range(words + words):
        left[i] ^= right[i]
    left[-1] += right[-1] + _U(2 * count_bits(crossings))


@subroutine
def apply_qubit(s: QubitState, primitive: int, a: int, b: int, power: int) -> None:
    table, n = s.table, len(s.table) // 2
    if primitive == SUM:
        _multiply(s, a, b)
        _multiply(s, n + b, n + a)
    elif primitive == CONTROLLED_Z:
        _multiply(s, a, n + b)
        _multiply(s, b, n + a)
    elif primitive == SHEAR:
        _multiply(s, a, n + a)
        table[a, -1] += _U(2 + power)
    elif primitive <= CLOCK:
        table[n + a if primitive == SHIFT else a, -1] += _U(2 * (power & 1))
    elif primitive == FOURIER or primitive == SWAP:  # noqa: SIM109
        for side in range(1 if primitive == FOURIER else 2):
            left, right = table[side * n + a], table[n + a if primitive == FOURIER else side * n + b]
            for i in range(len(left)):
                left[i], right[i] = right[i], left[i]


@subroutine
def _collapse(s: QubitState, row: int, first: int, coin: int) -> None:
    """Change basis at the start of time, by gates that leave |0...0> alone, until the row is one X times Zs.

    That qubit is then sent to a random eigenstate of X. `first` is the first word of the row's u that is not zero.
    """
    words, last, one = len(s.mask), first, _U(1)
    for i in range(first, words):
        s.mask[i] = s.table[row, i]
        last = i if s.mask[i] else last
    bit = s.mask[first] & (~s.mask[first] + one)
    s.mask[first] ^= bit
    turned = count_bits(s.table[row, words + first] & bit)
    for i in range(first, last + 1):
        turned += count_bits(s.table[row, words + i] & s.mask[i])
    for index in range(len(s.table)):
        own, overlap = s.table[index], _U(0)
        for i in range(_U(first), _U(last + 1)):
            overlap ^= own[_U(words) + i] & s.mask[i]
        x, z = wide(own[first] & bit != 0), (count_bits(own[words + first] & bit) + count_bits(overlap)) & 1
        if x:
            for i in range(first, last + 1):
                own[i] ^= s.mask[i]
            z ^= turned & 1
            own[-1] += _U(3 * (turned & 1) + 2 * (z + coin))
        own[first] = own[first] & ~bit | bit * _U(z)
        own[words + first] = own[words + first] & ~bit | bit * _U(x)


@subroutine
def measure_qubit(s: QubitState, slot: int, operator: Array, rng: Array) -> tuple[int, int]:
    """See `sim.tableau.measure`."""
    row, step = slot, 2
    if slot < 0:
        row = len(s.table) - 1
        for i in range(s.table.shape[1]):
            s.table[row, i] = 0
        s.table[row, -1] = operator[row]
        for factor in range(row):
            if operator[factor]:
                _multiply(s, row, factor)
    for word in range(len(s.mask)):
        if s.table[row, word]:
            _collapse(s, row, word, below(rng, 2))
            step = 1
            break
    return wide(s.table[row, -1] >> _U(1) & _U(1)), step


def stabilizer_vectors(s: QubitState) -> Array:
    """The rows (x | z) of U Z_i U^-1, which follow from what it commutes with."""
    n = len(s.table) // 2
    bits = np.unpackbits(s.table[:-1, : len(s.mask)].astype("<u8").view(np.uint8), axis=1, count=n, bitorder="little")
    return np.hstack([bits[n:].T, bits[:n].T]).astype(np.int64)
