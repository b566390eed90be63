"""Experiments built from codes, circuits and decoders."""
