"""sdim's `random_circuit` module."""

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.generate import generate_random_clifford_circuit
from qecsim_qudit.sdim.circuit_io import write_circuit

__all__ = ["generate_and_write_random_circuit", "generate_random_clifford_circuit"]


def generate_and_write_random_circuit(
    num_qudits: int,
    num_gates: int,
    dimension: int,
    measurement_rounds: int = 0,
    output_file: str = "random_circuit.chp",
    seed: int | None = None,
) -> Circuit:
    """A random circuit, which is also written into ./circuits/."""
    circuit = generate_random_clifford_circuit(num_qudits, num_gates, dimension, measurement_rounds, seed)
    write_circuit(circuit, output_file)
    return circuit
