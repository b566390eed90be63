"""Checking that a circuit acts on a code as the logical gate it claims to be."""

from collections.abc import Sequence

import numpy as np

from qecsim_qudit.algebra.linear import multiply, solve
from qecsim_qudit.algebra.pauli import PauliString, bare_paulis
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.conjugation import conjugated
from qecsim_qudit.circuit.gates import gate_named
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.codes.signs import phase_of_product
from qecsim_qudit.formats.chp import add_line, parse_line
from qecsim_qudit.support.errors import InputError, located, shown
from qecsim_qudit.support.jit import Array


def _product(code: StabilizerCode, rows: Array, powers: Array) -> PauliString:
    """Of the operators, each to its power, from left to right."""
    q = code.dimension
    vector = multiply(powers, rows[:, :-1], q)
    return PauliString.from_vector(vector, q, phase_of_product(rows, powers, q))


def encoded_pauli(code: StabilizerCode, bare: PauliString) -> PauliString:
    """The physical operator for a Pauli string on the logical qudits, with its phase."""
    encoded = _product(code, np.vstack([code.logical_x, code.logical_z]), bare.vector)
    return PauliString(code.dimension, encoded.x, encoded.z, encoded.phase + bare.phase)


def stabilizer_with(code: StabilizerCode, vector: Array) -> PauliString:
    """The product of checks that has these powers (x | z), with its phase."""
    powers = solve(code.checks[:, :-1].T, vector, code.dimension)
    assert powers is not None, "it is in the span of the checks"
    return _product(code, code.checks, powers)


def _phases_over_checks(code: StabilizerCode, paulis: Sequence[PauliString]) -> list[int | None]:
    """For each Pauli, the f for which it is w^(f/2) times a product of checks, or None if there is none."""
    vectors = np.array([pauli.vector for pauli in paulis])
    all_powers = solve(code.checks[:, :-1].T, vectors.T, code.dimension)
    if all_powers is None:
        if len(paulis) == 1:
            return [None]
        middle = len(paulis) // 2
        return _phases_over_checks(code, paulis[:middle]) + _phases_over_checks(code, paulis[middle:])
    products = [_product(code, code.checks, powers) for powers in all_powers.T]
    modulus = 2 * code.dimension
    return [(pauli.phase - product.phase) % modulus for pauli, product in zip(paulis, products, strict=True)]


def ideal_gate(code: StabilizerCode, claim: str) -> Circuit:
    """The claimed gate on k bare qudits."""
    name, qudits, parameters = parse_line(claim or "?")
    ideal = Circuit(code.k, code.dimension)
    add_line(ideal, name, qudits or [0], parameters)
    return ideal


def operators_of(code: StabilizerCode) -> Array:
    """The rows of its checks, then of logical X, then of logical Z."""
    return np.vstack([code.checks, code.logical_x, code.logical_z])


def phase_errors(code: StabilizerCode, claim: str, physical: Circuit) -> list[int | None]:
    """For each of `operators_of`, the f for which its image is w^(f/2) times the right one, or None if there is none.

    Up to checks, the circuit must do to each logical X and Z what the ideal gate does to a bare X and Z.
    """
    operators = operators_of(code)
    remainders = conjugated([code.pauli(row) for row in operators], physical)
    wanted_images = conjugated(bare_paulis(code.k, code.dimension), ideal_gate(code, claim))
    for index, wanted in enumerate(wanted_images, len(code.checks)):
        remainders[index] *= encoded_pauli(code, wanted) ** -1
    return _phases_over_checks(code, remainders)


def require_gate(code: StabilizerCode, claim: str, physical: Circuit) -> None:
    """The circuit must preserve the code and act as claimed, phases included."""
    wrong = [index for index, error in enumerate(phase_errors(code, claim, physical)) if error != 0]
    if not wrong:
        return
    index = wrong[0]
    (image,) = conjugated([code.pauli(operators_of(code)[index])], physical)
    if index < len(code.checks):
        raise InputError(f"it does not preserve the code: check {index} becomes {image}, which is no stabilizer.")
    start = bare_paulis(code.k, code.dimension)[index - len(code.checks)]
    (wanted,) = conjugated([start], ideal_gate(code, claim))
    raise InputError(
        f"it does not act as {claim}: logical {start} should become logical {wanted}, but becomes {image}."
    )


def standard_claim(claim: str) -> str:
    """A claim is a gate and its logical qudits, such as "CNOT 0 1". "H 0" is spelled "H"."""
    name, qudits, _ = parse_line(claim or "?")
    words = [gate_named(name).name]
    if qudits != [0]:
        words += map(str, qudits)
    return " ".join(words)


def checked_gate(code: StabilizerCode, claim: str, lines: Sequence[str]) -> tuple[str, Circuit]:
    """The claim in standard spelling, and the circuit of the .chp lines, if that is the claimed gate."""
    physical = Circuit(code.n, code.dimension)
    for line in lines:
        with located(shown(line)):
            add_line(physical, *parse_line(line or "?"))
    require_gate(code, claim, physical)
    return standard_claim(claim), physical
