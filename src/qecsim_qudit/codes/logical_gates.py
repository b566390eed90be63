"""Checking that a circuit acts on a code as the logical gate it claims to be."""

from collections.abc import Sequence

import numpy as np

from qecsim_qudit.algebra.linear import solve
from qecsim_qudit.algebra.pauli import PauliString
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.conjugation import conjugated
from qecsim_qudit.circuit.gates import gate_named
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.formats.chp import add_line, parse_line
from qecsim_qudit.support.errors import InputError, located, shown
from qecsim_qudit.support.jit import Array


def _product(code: StabilizerCode, rows: Array, powers: Array) -> PauliString:
    """Of the operators, each to its power, from left to right."""
    product = code.pauli(np.zeros(2 * code.n + 1, np.int64))
    for row, power in zip(rows, powers.tolist(), strict=True):
        product *= code.pauli(row) ** power
    return product


def _is_stabilizer(code: StabilizerCode, pauli: PauliString) -> bool:
    """Whether it is a product of checks, phase included."""
    powers = solve(code.checks[:, :-1].T, pauli.vector, code.dimension)
    return powers is not None and _product(code, code.checks, powers) == pauli


def _require_preserved(code: StabilizerCode, physical: Circuit) -> None:
    checks = [code.pauli(row) for row in code.checks]
    for index, image in enumerate(conjugated(checks, physical)):
        if not _is_stabilizer(code, image):
            raise InputError(f"it does not preserve the code: check {index} becomes {image}, which is no stabilizer.")


def _require_action(code: StabilizerCode, physical: Circuit, ideal: Circuit, claim: str) -> None:
    """Up to checks, the circuit must do to each logical X and Z what the ideal gate does to a bare X and Z."""
    q = code.dimension
    logicals = np.vstack([code.logical_x, code.logical_z])
    images = conjugated([code.pauli(row) for row in logicals], physical)
    bare = [PauliString.from_vector(row, q) for row in np.eye(2 * code.k, dtype=np.int64)]
    for start, wanted, image in zip(bare, conjugated(bare, ideal), images, strict=True):
        encoded = _product(code, logicals, wanted.vector)
        phase = (encoded.phase + wanted.phase) % (2 * q)
        expected = PauliString(q, encoded.x, encoded.z, phase)
        if not _is_stabilizer(code, image * expected**-1):
            raise InputError(
                f"it does not act as {claim}: logical {start} should become logical {wanted}, but becomes {image}."
            )


def checked_gate(code: StabilizerCode, claim: str, lines: Sequence[str]) -> tuple[str, Circuit]:
    """The claim in standard spelling and its circuit, if that preserves the code and acts as claimed, phases included.

    A claim is a gate and its logical qudits, such as "CNOT 0 1"; "H" means "H 0".
    """
    name, qudits, parameters = parse_line(claim or "?")
    ideal = Circuit(code.k, code.dimension)
    add_line(ideal, name, qudits or [0], parameters)
    physical = Circuit(code.n, code.dimension)
    for line in lines:
        with located(shown(line)):
            add_line(physical, *parse_line(line or "?"))
    _require_preserved(code, physical)
    _require_action(code, physical, ideal, claim)

    words = [gate_named(name).name]
    if qudits != [0]:
        words += map(str, qudits)
    return " ".join(words), physical
