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


def _product(code: StabilizerCode, rows: Sequence[np.ndarray], powers: Sequence[int]) -> PauliString:
    product = code.pauli(np.zeros(2 * code.n + 1, np.int64))
    for row, power in zip(rows, powers, strict=True):
        product *= code.pauli(row) ** power
    return product


def _is_stabilizer(code: StabilizerCode, pauli: PauliString) -> bool:
    powers = solve(code.checks[:, :-1].T, pauli.vector, code.dimension)
    return powers is not None and _product(code, list(code.checks), powers.tolist()) == pauli


def checked_gate(code: StabilizerCode, claim: str, lines: Sequence[str]) -> tuple[str, Circuit]:
    """The claim in standard spelling and its circuit, if that preserves the code and acts as claimed, phases included.

    A claim is a gate and its logical qudits, such as "CNOT 0 1"; "H" means "H 0".
    """
    q, k = code.dimension, code.k
    name, qudits, parameters = parse_line(claim or "?")
    ideal, physical = Circuit(k, q), Circuit(code.n, q)
    add_line(ideal, name, qudits or [0], parameters)
    for line in lines:
        with located(shown(line)):
            add_line(physical, *parse_line(line or "?"))

    checks = [code.pauli(row) for row in code.checks]
    for index, image in enumerate(conjugated(checks, physical)):
        if not _is_stabilizer(code, image):
            raise InputError(f"it does not preserve the code: check {index} becomes {image}, which is no stabilizer.")
    logicals = [*code.logical_x, *code.logical_z]
    bare = [PauliString.from_vector(row, q) for row in np.eye(2 * k, dtype=np.int64)]
    images = conjugated([code.pauli(row) for row in logicals], physical)
    for start, wanted, image in zip(bare, conjugated(bare, ideal), images, strict=True):
        encoded = _product(code, logicals, wanted.vector.tolist())
        expected = PauliString(q, encoded.x, encoded.z, (encoded.phase + wanted.phase) % (2 * q))
        if not _is_stabilizer(code, image * expected**-1):
            raise InputError(
                f"it does not act as {claim}: logical {start} should become logical {wanted}, but becomes {image}."
            )
    return " ".join([gate_named(name).name, *(map(str, qudits) if qudits != [0] else ())]), physical
