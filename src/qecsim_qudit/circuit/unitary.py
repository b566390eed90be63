"""Dense matrices of the gate table's unitaries, for other tools."""

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_GROUP_DIMENSION


def pauli_matrix(exponents: tuple[int, ...], q: int) -> Array:
    """X^x Z^z on each qudit, from exponents (x, z, x, z, ...)."""
    matrix = np.ones((1, 1), complex)
    for x, z in zip(exponents[::2], exponents[1::2], strict=True):
        matrix = np.kron(matrix, np.roll(np.diag(np.exp(2j * np.pi * z * np.arange(q) / q)), x, axis=0))
    return matrix


def gate_matrix(name: str, q: int, a: int = 1) -> Array:
    """The gate's unitary, with its first qudit as the most significant digit. `a` is the factor of MUL."""
    gate = gates.GATES[gates.gate_id(name)]
    whole("the dimension of a dense gate", q, 2, MAX_GROUP_DIMENSION)
    k, index = gate.power, np.arange(q**gate.arity)
    i, j = divmod(index, q)
    if gate.primitive == gates.FOURIER:
        return np.asarray(np.exp(2j * np.pi * k * np.outer(j, j) / q) / np.sqrt(q))
    turns = {gates.CLOCK: j, gates.SHEAR: j * (j - q % 2) / 2, gates.CONTROLLED_Z: i * j}
    images = {
        gates.SHIFT: (j + k) % q,
        gates.SUM: i * q + (j + k * i) % q,
        gates.SWAP: j * q + i,
        gates.MULTIPLY: a * j % q,
    }
    matrix = np.zeros((len(index), len(index)), complex)
    matrix[images.get(gate.primitive, index), index] = np.exp(2j * np.pi * k * turns.get(gate.primitive, 0) / q)
    return matrix
