"""Quantum error correction on qudits. The names below are the public interface; each is imported on first use."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "Circuit": "circuit.circuit",
    "ErrorModel": "model.error_model",
    "InputError": "support.errors",
    "MeasurementResult": "sim.program",
    "PauliString": "algebra.pauli",
    "Program": "sim.program",
    "StabilizerCode": "codes.code",
    "Tableau": "sim.tableau",
    "circuit_to_cirq_circuit": "circuit.cirq_format",
    "cirq_statevector_from_circuit": "circuit.cirq_format",
    "compile_decoder": "decoders.registry",
    "from_cirq": "circuit.cirq_format",
    "generate_random_clifford_circuit": "circuit.generate",
    "load_code": "codes.library",
    "memory_circuit": "experiments.memory",
    "read_circuit": "circuit.io",
    "to_cirq": "circuit.cirq_format",
    "write_circuit": "circuit.io",
}

__all__ = [
    "Circuit",
    "ErrorModel",
    "InputError",
    "MeasurementResult",
    "PauliString",
    "Program",
    "StabilizerCode",
    "Tableau",
    "circuit_to_cirq_circuit",
    "cirq_statevector_from_circuit",
    "compile_decoder",
    "from_cirq",
    "generate_random_clifford_circuit",
    "load_code",
    "memory_circuit",
    "read_circuit",
    "to_cirq",
    "write_circuit",
]

if TYPE_CHECKING:
    from qecsim_qudit.algebra.pauli import PauliString
    from qecsim_qudit.circuit.circuit import Circuit
    from qecsim_qudit.circuit.cirq_format import (
        circuit_to_cirq_circuit,
        cirq_statevector_from_circuit,
        from_cirq,
        to_cirq,
    )
    from qecsim_qudit.circuit.generate import generate_random_clifford_circuit
    from qecsim_qudit.circuit.io import read_circuit, write_circuit
    from qecsim_qudit.codes.code import StabilizerCode
    from qecsim_qudit.codes.library import load_code
    from qecsim_qudit.decoders.registry import compile_decoder
    from qecsim_qudit.experiments.memory import memory_circuit
    from qecsim_qudit.model.error_model import ErrorModel
    from qecsim_qudit.sim.program import MeasurementResult, Program
    from qecsim_qudit.sim.tableau import Tableau
    from qecsim_qudit.support.errors import InputError


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
