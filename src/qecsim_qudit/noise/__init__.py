"""Noise models, and the pass that lays one over a circuit."""
