"""sdim's `circuit` module."""

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.operation import Operation as CircuitInstruction

__all__ = ["Circuit", "CircuitInstruction"]
