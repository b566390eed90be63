"""sdim's `circuit_io` module. Cirq is imported only by the functions that need it."""

from typing import Any

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.formats import files
from qecsim_qudit.formats.files import read_circuit
from qecsim_qudit.support.files import StrPath

__all__ = ["circuit_to_cirq_circuit", "cirq_statevector_from_circuit", "read_circuit", "write_circuit"]


def write_circuit(
    circuit: Circuit, output_file: StrPath = "random_circuit.chp", comment: str = "", directory: StrPath | None = None
) -> str:
    """Write a .chp file, by default into ./circuits/, and return its path. Its gates are lowered to sdim's own."""
    return files.write_circuit(circuit.lowered(), output_file, comment, "circuits" if directory is None else directory)


def circuit_to_cirq_circuit(circuit: Circuit, *arguments: Any, **options: Any) -> Any:
    from qecsim_qudit.formats import cirq_circuits

    return cirq_circuits.circuit_to_cirq_circuit(circuit, *arguments, **options)


def cirq_statevector_from_circuit(circuit: Circuit, *arguments: Any, **options: Any) -> Any:
    from qecsim_qudit.formats import cirq_circuits

    return cirq_circuits.cirq_statevector_from_circuit(circuit, *arguments, **options)
