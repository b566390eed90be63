"""Intervals, fits and figures."""
