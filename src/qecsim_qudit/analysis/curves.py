"""A logical error rate against p, with bootstrap replicates that carry its uncertainty into any fit."""

from dataclasses import dataclass, replace

import numpy as np

from qecsim_qudit.analysis.intervals import binomial_interval, stratified_interval
from qecsim_qudit.experiments.fixed_weight import Strata
from qecsim_qudit.support.jit import Array

REPLICATES = 1000
_RESOLUTION = 2e-4  # of a fixed-weight rate, since its sum over weights is cut off
_UNSAMPLED_SHARE = 0.05  # of a rate: with more than this in weights that got no shots, the point is only a bound


@dataclass(frozen=True)
class Curve:
    p: Array  # rising
    rate: Array
    low: Array
    high: Array
    exposure: Array  # the variance of the rate is about rate / exposure; for plain sampling, the shots
    replicates: Array  # (REPLICATES, points), or (0, points) for exact rates
    bound: Array  # (points,) where only `low` and `high` are known, and `rate` is just the part that was seen
    independent: bool = False  # whether each point has shots of its own

    def within(self, low: float | None, high: float | None) -> "Curve":
        """The points that a fit may use: low <= p <= high, allowing for rounding, p > 0, and not only a bound."""
        inside = (self.p >= (low or 0) * (1 - 1e-9)) & (self.p <= (1 if high is None else high) * (1 + 1e-9))
        kept = inside & (self.p > 0) & ~self.bound
        *arrays, independent = vars(self).values()
        return Curve(*(array[..., kept] for array in arrays), independent=independent)  # type: ignore[misc]

    @property
    def evidence(self) -> float:
        """How many errors stand behind the curve. Points that share their shots count as the worst of them."""
        errors = self.rate * self.exposure
        return float(errors.sum() if self.independent else errors.min(initial=np.inf, where=errors > 0))


def sampled_curve(p: Array, errors: Array, shots: Array, rng: np.random.Generator) -> Curve:
    """A point with no shots, as postselection can leave, is only a bound."""
    empty, shots = shots == 0, np.maximum(shots, 1)
    rate, (low, high) = errors / shots, binomial_interval(errors, shots)
    replicates = rng.binomial(shots.astype(np.int64), rate, (REPLICATES, len(p))) / shots
    return Curve(p, rate, low, np.where(empty, 1, high), shots.astype(np.float64), replicates, empty, independent=True)


def exact_curve(p: Array, rate: Array, empty: Array | None = None) -> Curve:
    """Where postselection leaves a point `empty`, it has no rate."""
    exposure, empty = 1 / np.where(rate > 0, rate, np.inf), np.zeros(len(p), np.bool_) if empty is None else empty
    return Curve(p, rate, rate, np.where(empty, 1, rate), exposure, np.zeros((0, len(p))), empty)


def stratified_curve(p: Array, site_probabilities: Array, strata: Strata, rng: np.random.Generator) -> Curve:
    """The sum over weights of their probability times their failure rate.

    Weights that got no shots may all fail. Those below `strata.lowest` are taken not to: `ceiling` does without that.
    """
    masses, tail = strata.masses(site_probabilities)
    errors, shots = strata.column("errors"), strata.column("shots")
    open_weights = np.arange(len(shots)) >= strata.lowest
    known, unsampled = (
        masses[:, : strata.exact] @ strata.rates()[: strata.exact],
        tail + masses @ (open_weights & (shots == 0)),
    )
    masses, errors, shots = (values[..., open_weights & (shots > 0)] for values in (masses, errors, shots))
    estimate, low, high = stratified_interval(masses, errors, shots)
    rate, low, high = known + estimate, known + low, np.minimum(known + high + unsampled, 1)
    unseen = stratified_interval(masses[:, errors == 0], errors[errors == 0], shots[errors == 0])[2]
    variance = ((high - low) / 4) ** 2 + (1e-3 * rate) ** 2  # none counts as better than 0.1%
    exposure = np.divide(np.where(rate > 0, rate, high), variance, out=np.zeros(len(p)), where=variance > 0)
    # Jeffreys' half an error leaves room for doubt at zero errors. Strata that serve the same points share it.
    steps = masses / shots
    prior = 0.5 * (steps / np.maximum(steps.sum(axis=1, keepdims=True), 1e-300)).max(axis=0, initial=1e-3)
    redrawn = rng.beta(errors + prior, shots - errors + prior, (REPLICATES, len(errors)))
    replicates = known + redrawn @ masses.T + rng.random((REPLICATES, 1)) * unsampled
    replicates *= rng.normal(1, _RESOLUTION, replicates.shape)
    bound = (unsampled > _UNSAMPLED_SHARE * rate) | (unseen > rate)
    return Curve(p, rate, low * (1 - 1e-9), np.minimum(high * (1 + 1e-9), 1), exposure, replicates, bound)


def ceiling(p: Array, site_probabilities: Array, strata: Strata) -> Array:
    """The upper limit of `stratified_curve`, if the weights that were never seen to fail are not assumed safe."""
    return stratified_curve(p, site_probabilities, replace(strata, lowest=strata.exact), np.random.default_rng(0)).high
