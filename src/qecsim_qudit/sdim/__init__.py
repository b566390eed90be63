"""sdim 1.4's public modules, over our simulators: `import qecsim_qudit.sdim as sdim`. See docs/migrating.md."""

from qecsim_qudit.sdim.circuit import Circuit
from qecsim_qudit.sdim.circuit_io import (
    circuit_to_cirq_circuit,
    cirq_statevector_from_circuit,
    read_circuit,
    write_circuit,
)
from qecsim_qudit.sdim.program import MeasurementResult, Program
from qecsim_qudit.sdim.random_circuit import generate_and_write_random_circuit, generate_random_clifford_circuit
from qecsim_qudit.sim.tableau import Tableau

# sdim's names for its tableaus. Ours serves every dimension.
ExtendedTableau = Tableau
WeylTableau = Tableau

__all__ = [
    "Circuit",
    "ExtendedTableau",
    "MeasurementResult",
    "Program",
    "Tableau",
    "WeylTableau",
    "circuit_to_cirq_circuit",
    "cirq_statevector_from_circuit",
    "generate_and_write_random_circuit",
    "generate_random_clifford_circuit",
    "read_circuit",
    "write_circuit",
]
