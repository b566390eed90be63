"""Paulis and linear algebra over Z_q."""
