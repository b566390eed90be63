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
    """A function of the dimension d, and of MUL's factor a, that gives this gate's matrix."""
    return lambda d, a=1: gate_matrix(name, d, a)


def _cirq_gate(name: str, arity: int = 1) -> Callable[..., Any]:
    """A function of the same arguments that stands in for sdim's class of this Cirq gate."""

    def make(d: int, a: int = 1) -> Any:
        from qecsim_qudit.formats.cirq_circuits import cirq_gate

        return cirq_gate(name, d, arity, a)

    return make


generate_identity_matrix = _matrix("I")
generate_x_matrix = _matrix("X")
generate_z_matrix = _matrix("Z")
generate_h_matrix = _matrix("H")
generate_p_matrix = _matrix("P")
generate_m_matrix = _matrix("MUL")
generate_cnot_matrix = _matrix("CNOT")

IdentityGate = _cirq_gate("I")
GeneralizedMultiplicationGate = _cirq_gate("MUL")
GeneralizedXPauliGate = _cirq_gate("X")
GeneralizedXPauliGateInverse = _cirq_gate("X_INV")
GeneralizedZPauliGate = _cirq_gate("Z")
GeneralizedZPauliGateInverse = _cirq_gate("Z_INV")
GeneralizedHadamardGate = _cirq_gate("H")
GeneralizedHadamardGateInverse = _cirq_gate("H_INV")
GeneralizedPhaseShiftGate = _cirq_gate("P")
GeneralizedPhaseShiftGateInverse = _cirq_gate("P_INV")
GeneralizedCNOTGate = _cirq_gate("CNOT", arity=2)
GeneralizedCNOTGateInverse = _cirq_gate("CNOT_INV", arity=2)
GeneralizedCZGate = _cirq_gate("CZ", arity=2)
GeneralizedCZGateInverse = _cirq_gate("CZ_INV", arity=2)
