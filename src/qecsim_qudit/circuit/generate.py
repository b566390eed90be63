"""Random circuits and the textbook circuits of the Sdim paper."""

from collections.abc import Sequence

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import GATES, MULTIPLY, gate_id
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.limits import MAX_OPERATIONS

LOCAL_GATES = ("X", "X_INV", "Z", "Z_INV", "H", "H_INV", "P", "P_INV")
_DEFAULT_GATES = (*LOCAL_GATES, "CNOT", "CNOT_INV", "CZ", "CZ_INV")


def generate_random_clifford_circuit(
    num_qudits: int,
    num_gates: int,
    dimension: int,
    measurement_rounds: int = 0,
    seed: int | None = None,
    gate_set: Sequence[str] | None = None,
) -> Circuit:
    """Gates drawn uniformly from `gate_set` on random qudits, then rounds that measure every qudit."""
    circuit = Circuit(num_qudits, dimension)
    count = whole("num_gates", num_gates, 0, MAX_OPERATIONS)
    table = [GATES[gate_id(name)] for name in (_DEFAULT_GATES if gate_set is None else gate_set)]
    table = [gate for gate in table if gate.arity <= num_qudits]
    if not table:
        raise InputError(f"gate_set holds no gate that fits on {num_qudits} qudit(s).")
    rng = np.random.default_rng(seed)
    first = rng.integers(num_qudits, size=count)
    second = (first + rng.integers(1, max(2, num_qudits), size=count)) % num_qudits
    for pick, a, b in zip(rng.integers(len(table), size=count).tolist(), first.tolist(), second.tolist(), strict=True):
        gate = table[pick]
        parameters: dict[str, int] = {}
        while gate.primitive == MULTIPLY and np.gcd(parameters.get("a", 0), dimension) != 1:
            parameters["a"] = int(rng.integers(1, dimension))
        circuit.add_gate(gate.name, *(a, b)[: gate.arity], **parameters)
    for _ in range(measurement_rounds):
        circuit.add_gate("M", range(num_qudits))
    return circuit


def bernstein_vazirani(secret: Sequence[int], dimension: int) -> Circuit:
    """A circuit whose measurements spell out `secret`, after one query of x -> x . secret."""
    n = len(secret)
    circuit = Circuit(n + 1, dimension)
    circuit.add_gate("X_INV", n)
    circuit.add_gate("H", range(n + 1))
    for qudit, digit in enumerate(secret):
        circuit.add_gate("CNOT", [qudit] * (digit % dimension), n)
    circuit.add_gate("H_INV", range(n))
    circuit.add_gate("M", range(n))
    return circuit


def local_gate_test(num_qudits: int, depth: int, dimension: int, seed: int | None = None) -> Circuit:
    """`depth` random one-qudit gates on each qudit, a chain of CNOTs, and a round of measurements."""
    circuit = Circuit(num_qudits, dimension)
    for layer in np.random.default_rng(seed).choice(LOCAL_GATES, (depth, num_qudits)):
        for qudit, name in enumerate(layer):
            circuit.add_gate(name, qudit)
    circuit.add_gate("CNOT", range(num_qudits - 1), range(1, num_qudits))
    circuit.add_gate("M", range(num_qudits))
    return circuit
