"""Shots as their distinct rows with counts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.algebra.rows import distinct_rows
from qecsim_qudit.support.jit import Array


@dataclass(frozen=True)
class Tally:
    rows: Array  # (distinct, detectors + observables)
    counts: Array  # (distinct,) shots, or probabilities where rows are enumerated
    num_detectors: int

    @staticmethod
    def of(rows: Array, num_detectors: int, num_observables: int, weights: Array | None = None) -> "Tally":
        """Count rows of detectors then observables, which may be padded with zeros."""
        first, inverse = distinct_rows(rows)
        distinct = np.take(rows, first, axis=0)[:, : num_detectors + num_observables]
        counts = np.bincount(inverse, weights, len(first))
        return Tally(distinct, counts, num_detectors)

    @property
    def detectors(self) -> Array:
        return self.rows[:, : self.num_detectors]

    @property
    def observables(self) -> Array:
        return self.rows[:, self.num_detectors :]

    def slices(self, rows: int) -> Iterator["Tally"]:
        """The tally in parts of at most so many rows."""
        for start in range(0, len(self.rows), rows):
            part = slice(start, start + rows)
            yield Tally(self.rows[part], self.counts[part], self.num_detectors)
