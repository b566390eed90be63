"""Decoders that work with charges in Z_q."""
