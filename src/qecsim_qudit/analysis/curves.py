"""A logical error rate against p, with bootstrap replicates that carry its uncertainty into any fit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qecsim_qudit.analysis.intervals import binomial_interval, stratified_interval
from qecsim_qudit.experiments.fixed_weight import Strata
from qecsim_qudit.support.jit import Array

REPLICATES = 1000
_ROUNDING = 1e-9  # relative
_RESOLUTION = 2e-4  # of a fixed-weight rate, since its sum over weights is cut off
_BEST_PRECISION = 1e-3  # no fixed-weight rate weighs in a fit as if it were known better than this
_UNSAMPLED_SHARE = 0.05  # of a rate: with more than this in weights that got no shots, the point is only a bound
# An interval that assumes nothing is *nearly as tight* if its upper limit is higher by no more than one of these:
_SLACK_OF_WIDTH = 0.5
_SLACK_OF_RATE = 0.05


def window_ends(low: float | None, high: float | None) -> tuple[float, float]:
    """The least and the greatest p in a fit's window, allowing for rounding."""
    lowest = (low or 0) * (1 - _ROUNDING)
    highest = (1 if high is None else high) * (1 + _ROUNDING)
    return lowest, highest


@dataclass(frozen=True, kw_only=True)
class Curve:
    p: Array  # rising
    rate: Array
    low: Array
    high: Array
    exposure: Array  # the variance of the rate is about rate / exposure; for plain sampling, the shots
    replicates: Array  # (REPLICATES, points), or (0, points) for exact rates
    bound: Array  # (points,) where only `low` and `high` are known, and `rate` is just the part that was seen
    assumed: Array  # (points,) where `high` holds only if some sets of few faults never fail
    independent: bool = False  # whether each point has shots of its own

    @property
    def sampled(self) -> bool:
        return len(self.replicates) > 0

    @property
    def with_replicates(self) -> Array:
        """The rates, then their replicates: (1 + replicates, points)."""
        return np.vstack([self.rate, self.replicates])

    def within(self, low: float | None, high: float | None) -> "Curve":
        """The points that a fit may use: low <= p <= high, allowing for rounding, p > 0, and not only a bound."""
        lowest, highest = window_ends(low, high)
        inside = (self.p >= lowest) & (self.p <= highest)
        kept = inside & (self.p > 0) & ~self.bound
        return Curve(
            p=self.p[kept],
            rate=self.rate[kept],
            low=self.low[kept],
            high=self.high[kept],
            exposure=self.exposure[kept],
            replicates=self.replicates[:, kept],
            bound=self.bound[kept],
            assumed=self.assumed[kept],
            independent=self.independent,
        )

    @property
    def evidence(self) -> float:
        """How many errors stand behind the curve. Points that share their shots count as the worst of them."""
        errors = self.rate * self.exposure
        if self.independent:
            return float(errors.sum())
        return float(errors.min(initial=np.inf, where=errors > 0))


def sampled_curve(p: Array, errors: Array, shots: Array, rng: np.random.Generator) -> Curve:
    """A point with no shots, as postselection can leave, is only a bound."""
    empty = shots == 0
    shots = np.maximum(shots, 1)
    rate = errors / shots
    low, high = binomial_interval(errors, shots)
    redrawn_errors = rng.binomial(shots.astype(np.int64), rate, (REPLICATES, len(p)))
    return Curve(
        p=p,
        rate=rate,
        low=low,
        high=np.where(empty, 1, high),
        exposure=shots.astype(np.float64),
        replicates=redrawn_errors / shots,
        bound=empty,
        assumed=np.zeros(len(p), np.bool_),
        independent=True,
    )


def log_scale_exposure(rates: Array) -> Array:
    """The exposure at which all points weigh equally on a log scale. A rate of 0 gets none."""
    return 1 / np.where(rates > 0, rates, np.inf)


def exact_curve(p: Array, rate: Array, empty: Array | None = None) -> Curve:
    """Where postselection leaves a point `empty`, it has no rate."""
    if empty is None:
        empty = np.zeros(len(p), np.bool_)
    return Curve(
        p=p,
        rate=rate,
        low=rate,
        high=np.where(empty, 1, rate),
        exposure=log_scale_exposure(rate),
        replicates=np.zeros((0, len(p))),
        bound=empty,
        assumed=np.zeros(len(p), np.bool_),
    )


def _redrawn_failure_rates(masses: Array, errors: Array, shots: Array, rng: np.random.Generator) -> Array:
    """(REPLICATES, strata), from each stratum's Beta posterior. `masses` is (points, strata).

    Jeffreys' half an error leaves room for doubt at zero errors. Strata that serve the same points share it.
    """
    worth = masses / shots  # what one more error would add to each point
    shares = worth / np.maximum(worth.sum(axis=1, keepdims=True), 1e-300)
    prior = 0.5 * shares.max(axis=0, initial=1e-3)
    return rng.beta(errors + prior, shots - errors + prior, (REPLICATES, len(errors)))


class _Sum(NamedTuple):
    """A sum over weights of their probability times their failure rate. Each field is (points,)."""

    rate: Array
    low: Array
    high: Array
    unsampled: Array  # the probability of the weights that got no shots. `high` allows for all of them to fail
    unseen: Array  # what the weights with shots and no errors may add


def _sum_over_weights(masses: Array, tail: Array, strata: Strata) -> _Sum:
    """`masses` is (points, weights), and `tail` (points,) has the probability of all higher weights."""
    errors = strata.column("errors")
    shots = strata.column("shots")
    exact_part = masses[:, : strata.exact] @ strata.rates()[: strata.exact]
    unsampled = tail + masses @ (shots == 0)
    sampled = strata.sampled
    clean = sampled & (errors == 0)
    sampled_part, sampled_low, sampled_high = stratified_interval(masses[:, sampled], errors[sampled], shots[sampled])
    _, _, unseen = stratified_interval(masses[:, clean], errors[clean], shots[clean])
    return _Sum(
        rate=exact_part + sampled_part,
        low=(exact_part + sampled_low) * (1 - _ROUNDING),
        high=np.minimum((exact_part + sampled_high + unsampled) * (1 + _ROUNDING), 1),
        unsampled=unsampled,
        unseen=unseen,
    )


def _redrawn_sums(masses: Array, total: _Sum, strata: Strata, rng: np.random.Generator) -> Array:
    """(REPLICATES, points): the sums with each sampled weight's failure rate drawn anew."""
    sampled = strata.sampled
    errors = strata.column("errors")[sampled]
    shots = strata.column("shots")[sampled]
    exact_part = masses[:, : strata.exact] @ strata.rates()[: strata.exact]
    sampled_part = _redrawn_failure_rates(masses[:, sampled], errors, shots, rng) @ masses[:, sampled].T
    sums = exact_part + sampled_part + rng.random((REPLICATES, 1)) * total.unsampled
    return sums * rng.normal(1, _RESOLUTION, sums.shape)


def ceiling(site_probabilities: Array, strata: Strata) -> Array:
    """The upper limit of each point that holds whatever the decoder does."""
    masses, tail = strata.masses(site_probabilities)
    return _sum_over_weights(masses, tail, strata).high


def stratified_curve(p: Array, site_probabilities: Array, strata: Strata, rng: np.random.Generator) -> Curve:
    """The sum over weights of their probability times their failure rate.

    The light weights, which are not known to fail, add nothing to a rate, but may add much to its upper limit. Where
    they do, and the point is more than a bound without them, it is `assumed`: its interval leaves them out.
    """
    masses, tail = strata.masses(site_probabilities)
    trusting = _sum_over_weights(masses * ~strata.light, tail, strata)
    bound = (trusting.unsampled > _UNSAMPLED_SHARE * trusting.rate) | (trusting.unseen > trusting.rate)
    slack = np.maximum(_SLACK_OF_WIDTH * (trusting.high - trusting.low), _SLACK_OF_RATE * trusting.rate)
    assumed = ~bound & (ceiling(site_probabilities, strata) > trusting.high + slack)

    masses[np.ix_(assumed, strata.light)] = 0
    total = _sum_over_weights(masses, tail, strata)
    variance = ((total.high - total.low) / 4) ** 2 + (_BEST_PRECISION * total.rate) ** 2
    scale = np.where(total.rate > 0, total.rate, total.high)
    return Curve(
        p=p,
        rate=total.rate,
        low=total.low,
        high=total.high,
        exposure=np.divide(scale, variance, out=np.zeros(len(p)), where=variance > 0),
        replicates=_redrawn_sums(masses, total, strata, rng),
        bound=bound,
        assumed=assumed,
    )
