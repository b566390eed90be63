"""Random circuits and the textbook circuits of the Sdim paper."""

from collections.abc import Sequence

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import GATES, MULTIPLY, gate_id
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.limits import MAX_OPERATIONS

LOCAL_GATES = ("X", "X_INV", "Z", "Z_INV", "H", "H_INV", "P", "P_INV")
_DEFAULT_GATES = (*LOCAL_GATES, "CNOT", "CNOT_INV", "CZ", "CZ_INV")


def _random_unit(q: int, rng: np.random.Generator) -> int:
    """A factor that has an inverse mod q."""
    while True:
        factor = int(rng.integers(1, q))
        if np.gcd(factor, q) == 1:
            return factor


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
    names = _DEFAULT_GATES if gate_set is None else gate_set
    named_gates = [GATES[gate_id(name)] for name in names]
    choices = [gate for gate in named_gates if gate.arity <= num_qudits]
    if not choices:
        raise InputError(f"gate_set holds no gate that fits on {num_qudits} qudit(s).")
    rng = np.random.default_rng(seed)
    firsts = rng.integers(num_qudits, size=count)
    offsets = rng.integers(1, max(2, num_qudits), size=count)  # never 0, so the two qudits of a gate differ
    seconds = (firsts + offsets) % num_qudits
    picks = rng.integers(len(choices), size=count)
    for pick, first, second in zip(picks.tolist(), firsts.tolist(), seconds.tolist(), strict=True):
        gate = choices[pick]
        qudits = (first, second)[: gate.arity]
        if gate.primitive == MULTIPLY:
            circuit.add_gate(gate.name, *qudits, a=_random_unit(dimension, rng))
        else:
            circuit.add_gate(gate.name, *qudits)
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
    layers = np.random.default_rng(seed).choice(LOCAL_GATES, (depth, num_qudits))
    for layer in layers:
        for qudit, name in enumerate(layer):
            circuit.add_gate(name, qudit)
    circuit.add_gate("CNOT", range(num_qudits - 1), range(1, num_qudits))
    circuit.add_gate("M", range(num_qudits))
    return circuit
