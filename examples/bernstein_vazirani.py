"""Bernstein-Vazirani on qudits: one query of x -> x . secret reveals the whole secret."""

import numpy as np

from qecsim_qudit import Circuit


def bernstein_vazirani(secret: list[int], d: int) -> Circuit:
    n = len(secret)
    circuit = Circuit(n + 1, d)
    circuit.add_gate("X_INV", n)
    circuit.add_gate("H", range(n + 1))
    for qudit, digit in enumerate(secret):
        circuit.add_gate("CNOT", [qudit] * digit, n)
    circuit.add_gate("H_INV", range(n))
    circuit.add_gate("M", range(n))
    return circuit


if __name__ == "__main__":
    for d in (2, 3, 7, 10):
        secret = np.random.default_rng(d).integers(d, size=40).tolist()
        (found,) = bernstein_vazirani(secret, d).compile_sampler().sample(1).tolist()
        assert found == secret
        print(f"d = {d}: found the secret {''.join(map(str, found))}")
