"""Dense matrices of the gate table's unitaries, for other tools."""

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.words import Word
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array
from qecsim_qudit.support.limits import MAX_GROUP_DIMENSION


def pauli_matrix(exponents: tuple[int, ...], q: int) -> Array:
    """X^x Z^z on each qudit, from exponents (x, z, x, z, ...)."""
    matrix = np.ones((1, 1), complex)
    for x, z in zip(exponents[::2], exponents[1::2], strict=True):
        clock = np.diag(np.exp(2j * np.pi * z * np.arange(q) / q))
        matrix = np.kron(matrix, np.roll(clock, x, axis=0))
    return matrix


def gate_matrix(name: str, q: int, a: int = 1) -> Array:
    """The unitary of a gate that kernels run, with its first qudit as the most significant digit. `a` is MUL's."""
    gate = gates.gate_named(name)
    whole("the dimension of a dense gate", q, 2, MAX_GROUP_DIMENSION)
    k = gate.power
    states = np.arange(q**gate.arity)
    i, j = divmod(states, q)
    if gate.primitive == gates.FOURIER:
        return np.asarray(np.exp(2j * np.pi * k * np.outer(j, j) / q) / np.sqrt(q))

    # Every other gate takes |i, j> to one basis state, times a power of w.
    powers_of_w = {gates.CLOCK: j, gates.SHEAR: j * (j - q % 2) / 2, gates.CONTROLLED_Z: i * j}
    images = {
        gates.SHIFT: (j + k) % q,
        gates.SUM: i * q + (j + k * i) % q,
        gates.SWAP: j * q + i,
        gates.MULTIPLY: a * j % q,
    }
    phases = np.exp(2j * np.pi * k * powers_of_w.get(gate.primitive, 0) / q)
    matrix = np.zeros((len(states), len(states)), complex)
    matrix[images.get(gate.primitive, states), states] = phases
    return matrix


def word_matrix(word: Word, arity: int, q: int) -> Array:
    """The unitary of a word on so many qudits."""
    size = q**arity
    tensor: Array = np.eye(size, dtype=complex).reshape(*(q,) * arity, size)
    for step in word:
        leading = range(len(step.positions))
        moved = np.moveaxis(tensor, step.positions, leading)
        gate = gate_matrix(step.name, q, step.factor)
        acted_on = (gate @ moved.reshape(len(gate), -1)).reshape(moved.shape)
        tensor = np.moveaxis(acted_on, leading, step.positions)
    return tensor.reshape(size, size)
