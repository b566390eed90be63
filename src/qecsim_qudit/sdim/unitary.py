"""sdim's `unitary` module: the gates as matrices, and as Cirq gates. Cirq is imported when one of those is made."""

import cmath
from collections.abc import Callable
from typing import Any

from qecsim_qudit.circuit.unitary import gate_matrix
from qecsim_qudit.support.jit import Array


def generate_tau(d: int) -> complex:
    """The square root of w whose order is d if d is odd."""
    return cmath.exp(1j * cmath.pi * (d * d + 1) / d)


def _matrix(name: str) -> Callable[..., Array]:
    return lambda d, a=1: gate_matrix(name, d, a)


def _cirq_gate(name: str, arity: int = 1) -> Callable[..., Any]:
    def make(d: int, a: int = 1) -> Any:
        from qecsim_qudit.formats.cirq_circuits import cirq_gate

        return cirq_gate(name, d, arity, a)

    return make


generate_identity_matrix = _matrix("I")
generate_x_matrix, generate_z_matrix = _matrix("X"), _matrix("Z")
generate_h_matrix, generate_p_matrix = _matrix("H"), _matrix("P")
generate_m_matrix, generate_cnot_matrix = _matrix("MUL"), _matrix("CNOT")

IdentityGate, GeneralizedMultiplicationGate = _cirq_gate("I"), _cirq_gate("MUL")
GeneralizedXPauliGate, GeneralizedXPauliGateInverse = _cirq_gate("X"), _cirq_gate("X_INV")
GeneralizedZPauliGate, GeneralizedZPauliGateInverse = _cirq_gate("Z"), _cirq_gate("Z_INV")
GeneralizedHadamardGate, GeneralizedHadamardGateInverse = _cirq_gate("H"), _cirq_gate("H_INV")
GeneralizedPhaseShiftGate, GeneralizedPhaseShiftGateInverse = _cirq_gate("P"), _cirq_gate("P_INV")
GeneralizedCNOTGate, GeneralizedCNOTGateInverse = _cirq_gate("CNOT", 2), _cirq_gate("CNOT_INV", 2)
GeneralizedCZGate, GeneralizedCZGateInverse = _cirq_gate("CZ", 2), _cirq_gate("CZ_INV", 2)
