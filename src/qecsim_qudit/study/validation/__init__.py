"""The study that validates the simulators against Cirq."""
