"""Deutsch-Jozsa on qudits: one query tells a constant function from the identity."""

from qecsim_qudit import Circuit, MeasurementResult, Program


def deutsch_jozsa(d: int, constant: int | None) -> Circuit:
    """The oracle is f(x) = constant, or f(x) = x for None."""
    circuit = Circuit(2, d)
    circuit.add_gate("X", 1)
    circuit.add_gate("H", [0, 1])
    if constant is None:
        circuit.add_gate("CNOT", 0, 1)
    else:
        circuit.add_gate("X", [1] * constant)
    circuit.add_gate("H_INV", 0)
    circuit.add_gate("M", 0)
    return circuit


if __name__ == "__main__":
    print(deutsch_jozsa(3, None).diagram())
    for d in (2, 3, 4, 6, 7):
        for constant in (*range(d), None):
            expected = d - 1 if constant is None else 0
            assert Program(deutsch_jozsa(d, constant)).simulate() == [MeasurementResult(0, True, expected)]
        print(f"d = {d}: every constant oracle gives 0, and the identity gives {d - 1}")
