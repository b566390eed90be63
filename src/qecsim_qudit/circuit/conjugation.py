"""Conjugating Pauli strings by a unitary circuit, with their phases."""

from collections.abc import Sequence

import numpy as np

from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.action import conjugate, update_phases
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import MULTIPLY, TICK
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array, kernel, wide


@kernel
def _run(table: Array, tape: Array, q: int) -> None:
    """Conjugate the Paulis in table (2n + 1, count) by the unitary rows of the tape."""
    n = len(table) // 2
    lanes = table.shape[1]
    for row in range(len(tape)):
        primitive = wide(tape[row, 0])
        if primitive <= MULTIPLY:
            a = wide(tape[row, 1])
            b = wide(tape[row, 2])
            power = tape[row, 3]
            update_phases(table, n, lanes, q, primitive, a, b, wide(power))
            conjugate(table, n, lanes, q, primitive, a, b, power % q)


def conjugate_table(table: Array, circuit: Circuit) -> None:
    """Replace each column (x | z | phase) of an int64 table by U P U^-1."""
    tape = circuit.tape()
    if ((tape[:, 0] > MULTIPLY) & (tape[:, 0] != TICK)).any():
        raise InputError("only unitary gates can conjugate a Pauli string.")
    _run(table, tape, circuit.dimension)


def conjugated(paulis: Sequence[PauliString], circuit: Circuit) -> list[PauliString]:
    """U P U^-1 for each Pauli string P on the circuit's qudits."""
    rows = [(*pauli.x, *pauli.z, pauli.phase) for pauli in paulis]
    table = np.ascontiguousarray(np.array(rows, np.int64).T)
    conjugate_table(table, circuit)
    return [PauliString.from_vector(column[:-1], circuit.dimension, column[-1]) for column in table.T]
