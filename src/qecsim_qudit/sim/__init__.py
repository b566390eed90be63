"""Simulators that produce measurement records: the tableau and Pauli frames."""
