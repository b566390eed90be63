"""Unitary circuits that prepare code states."""

import numpy as np

from qecsim_qudit.algebra.linear import multiply, row_reduce, solve
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.conjugation import conjugate_table
from qecsim_qudit.circuit.powers import add_power
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.support.jit import Array


def encoder(code: StabilizerCode, basis: str) -> Circuit:
    """A circuit from |0...0> to the state where every check and every logical X, or Z, has the eigenvalue 1."""
    return preparation(np.vstack([code.checks, code.logical_x if basis == "X" else code.logical_z]), code.dimension)


def preparation(generators: Array, q: int) -> Circuit:
    """A circuit from |0...0> to the one state that the rows (x | z | phase) fix.

    With the generators' X parts in echelon form, the state is a superposition over the pivot qudits with a quadratic
    phase, copied linearly onto the others. Shifts at the start then set the generators' eigenvalues.
    """
    n = generators.shape[1] // 2
    reduced, columns = row_reduce(generators[:, :-1], q)
    pivots = [column for column in columns if column < n]
    x, z = reduced[: len(pivots), :n], reduced[: len(pivots), n:]
    circuit = Circuit(n, q)
    circuit.add_gate("H", pivots)
    form = np.triu(multiply(z, x.T, q))
    for i, j in np.argwhere(form).tolist():
        add_power(circuit, "P" if i == j else "CZ", form[i, j], *dict.fromkeys((pivots[i], pivots[j])))
    for i, qudit in np.argwhere(x).tolist():
        if qudit != pivots[i]:
            add_power(circuit, "CNOT", x[i, qudit], pivots[i], qudit)

    table = np.ascontiguousarray(generators.T)
    conjugate_table(table, circuit.inverse())
    start = Circuit(n, q)
    if table[-1].any():
        shifts = solve(table[n:-1].T, -(table[-1] // 2), q)
        assert shifts is not None, "a checked code has a code space"
        for qudit, shift in enumerate(shifts.tolist()):
            add_power(start, "X", shift, qudit)
    return start + circuit
