"""Teleporting a qudit, with corrections that the records control."""

from qecsim_qudit import Circuit


def teleportation(d: int) -> Circuit:
    """From qudit 0 to qudit 2."""
    circuit = Circuit(3, d)
    circuit.add_gate("H", 1)
    circuit.add_gate("CNOT", 1, 2)
    circuit.add_gate("CNOT_INV", 0, 1)
    circuit.add_gate("H", 0)
    circuit.add_gate("M", [0, 1])
    circuit.add_gate("CNOT_INV", "rec[-1]", 2)
    circuit.add_gate("CZ_INV", "rec[-2]", 2)
    return circuit


if __name__ == "__main__":
    print(teleportation(3).diagram())
    for d in (2, 3, 4, 6, 7):
        # Qudit 0 starts entangled with qudit 3, so the state is restored only if every state is carried over.
        start, back = Circuit(4, d), Circuit(4, d)
        start.add_gate("H", 3)
        start.add_gate("CNOT", 3, 0)
        back.add_gate("CNOT_INV", 3, 2)
        back.add_gate("H_INV", 3)
        back.add_gate("M", [2, 3])
        records = (start + teleportation(d) + back).compile_sampler(seed=1).sample(1000)
        assert not records[:, 2:].any()
        print(f"d = {d}: all 1000 shots arrived, with {len(set(map(tuple, records.tolist())))} different corrections")
