"""A logical error rate against p, with bootstrap replicates that carry its uncertainty into any fit."""

from dataclasses import dataclass

import numpy as np

from qecsim_qudit.analysis.intervals import binomial_interval, stratified_interval
from qecsim_qudit.support.jit import Array

REPLICATES = 1000


@dataclass(frozen=True)
class Curve:
    p: Array  # rising
    rate: Array
    low: Array
    high: Array
    exposure: Array  # the variance of the rate is about rate / exposure; for plain sampling, the shots
    replicates: Array  # (REPLICATES, points), or (0, points) for exact rates

    def within(self, low: float | None, high: float | None) -> "Curve":
        """The points with low <= p <= high, allowing for rounding, and p > 0."""
        kept = (
            (self.p > 0) & (self.p >= (low or 0) * (1 - 1e-9)) & (self.p <= (1 if high is None else high) * (1 + 1e-9))
        )
        return Curve(*(array[..., kept] for array in vars(self).values()))


def _redraw(errors: Array, shots: Array, rng: np.random.Generator) -> Array:
    """Rates from Jeffreys' posterior, which unlike plain resampling leaves room for doubt at zero errors."""
    return rng.beta(errors + 0.5, shots - errors + 0.5, (REPLICATES, len(errors)))


def sampled_curve(p: Array, errors: Array, shots: Array, rng: np.random.Generator) -> Curve:
    rate = errors / shots
    replicates = rng.binomial(shots.astype(np.int64), rate, (REPLICATES, len(p))) / shots
    return Curve(p, rate, *binomial_interval(errors, shots), shots.astype(np.float64), replicates)


def exact_curve(p: Array, rate: Array) -> Curve:
    """Every point gets the same weight on a log scale."""
    return Curve(p, rate, rate, rate, 1 / np.where(rate > 0, rate, np.inf), np.zeros((0, len(p))))


def stratified_curve(
    p: Array, known: Array, masses: Array, errors: Array, shots: Array, tail: Array, rng: np.random.Generator
) -> Curve:
    """known + masses @ (errors / shots). Strata that were not sampled have the mass `tail`, and may all fail."""
    estimate, low, high = stratified_interval(masses, errors, shots)
    rate, low, high = known + estimate, known + low, np.minimum(known + high + tail, 1)
    # Points that are nearly exact would otherwise take all the weight, so none counts as better than 0.1%.
    variance = ((high - low) / 4) ** 2 + (1e-3 * rate) ** 2
    exposure = np.divide(np.where(rate > 0, rate, high), variance, out=np.zeros(len(p)), where=variance > 0)
    return Curve(p, rate, low, high, exposure, known + _redraw(errors, shots, rng) @ masses.T)
