"""Powers of gates, as short circuits."""

import math

from qecsim_qudit.algebra.modular import is_prime
from qecsim_qudit.circuit.circuit import Circuit


def add_power(circuit: Circuit, name: str, k: int, *qudits: int) -> None:
    """Append the k-th power of X, Z, CNOT or CZ, or of P up to a Pauli. At a prime q, few gates do."""
    q, k = circuit.dimension, int(k) % circuit.dimension
    while k:
        if k in (1, q - 1):
            circuit.add_gate(name if k == 1 else f"{name}_INV", *qudits)
            return
        if not is_prime(q):
            for _ in range(min(k, q - k)):
                circuit.add_gate(name if 2 * k <= q else f"{name}_INV", *qudits)
            return
        # Conjugating by MUL scales the power by a, or by 1/a for X, or by a^2 for P.
        a = math.isqrt(k) if name == "P" else pow(k, -1, q) if name == "X" else k
        circuit.add_gate("MUL", qudits[:1] if a > 1 else [], a=a)
        circuit.add_gate(name, *qudits)
        circuit.add_gate("MUL", qudits[:1] if a > 1 else [], a=pow(a, -1, q))
        k = k - a * a if name == "P" else 0
