"""Stabilizer codes: their algebra, their files and their families."""
