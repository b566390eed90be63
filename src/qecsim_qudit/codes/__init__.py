"""Stabilizer codes, noise models and syndrome circuits."""
