"""What the scouts' counts say of a fixed-weight curve, and so how many shots each weight should get.

Nothing here is an estimate that a user sees. A poor forecast widens an interval, and cannot bias a rate.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from qecsim_qudit.experiments.rates import Score
from qecsim_qudit.support.jit import Array

_TAIL_SHARE = 3e-5  # a weight gets shots if it could change some rate by more than this share
_UNSEEN_SHARE = 1e-3  # of its forecast, which a rate is taken to be at least, however few errors were seen
_FEWEST_SHOTS = 32  # of a weight that gets any, unless shots are short
_HOPELESS = 0.2  # a relative error. A point that would have more gets no more say than one that has this much
_CLEAN_LIMIT = 3.7  # over n, the upper limit of a rate with no errors in n shots
_CHECKING_SHARE = 0.1  # of the shots go to the light weights, if some point has to assume that they never fail
_CLEARING_SHARE = 0.3  # may go to them, if that frees a point of the assumption
_TINY = 1e-300


def _over(masses: Array, rates: Array) -> Array:
    """masses (points, weights) as multiples of rates (points,), capped so that their squares are finite."""
    return np.minimum(masses / np.maximum(rates, _TINY)[:, None], 1e100)


def _divided(shots: float, claims: Array) -> Array:
    """Whole numbers in proportion to the claims, which add up to at most `shots`.

    The claims are rounded first, so that the last bits of a library's arithmetic hardly ever change a chunk.
    """
    if not claims.any():
        return np.zeros(len(claims), np.int64)
    rounded = np.round(claims / claims.max(), 6)
    return (shots * (rounded / rounded.sum())).astype(np.int64)


class Forecast:
    """The *light* weights are those above the exact ones and below `lowest`: they are not known to fail."""

    def __init__(self, masses: Array, exact: Sequence[Score], scouted: Mapping[int, Score], lowest: int) -> None:
        """`masses` (points, weights) has the probability of each weight at each point."""
        weights = np.arange(masses.shape[1])
        scores = [scouted.get(weight, Score()) for weight in range(len(weights))]
        shots = np.array([score.shots for score in scores])
        errors = np.array([score.errors for score in scores])
        self._sampled = weights >= len(exact)
        self._light = self._sampled & (weights < lowest)
        self._seen_rates = errors / np.maximum(shots, 1)

        # Half an error is added to each count. A weight with no scouts is like the nearest lighter one that has some.
        nearest_scouted = np.maximum.accumulate(np.where(shots > 0, weights, 0))
        guesses = ((errors + 0.5) / (shots + 1))[nearest_scouted]
        guesses[weights < lowest] = 0

        exact_part = masses[:, : len(exact)] @ [score.errors for score in exact]
        forecast = exact_part + masses @ guesses
        seen = exact_part + masses @ (self._seen_rates * self._sampled)
        self._shares = _over(masses, forecast)
        self._reach = _over(masses, np.maximum(seen, _UNSEEN_SHARE * forecast)).max(axis=0)
        self._spreads = self._shares * np.sqrt(guesses * (1 - guesses))  # relative standard errors, of one shot each

    def reach(self, weights: slice) -> float:
        """By what share these weights would change some rate at most, if they always failed."""
        return float(self._reach[weights].sum())

    def doubt(self, weight: int, shots: int) -> float:
        """By what share this weight would leave some rate in doubt, were it sampled in a run of so many shots."""
        two_sigmas = 2 * np.sqrt(self._seen_rates[weight] / shots)
        unseen = _CLEAN_LIMIT / (_CLEARING_SHARE * shots)
        return float(self._reach[weight] * (two_sigmas + unseen))

    def _relative_errors(self, shots: int) -> Array:
        """Of each point, if all of so many shots were spent for its sake."""
        return self._spreads.sum(axis=1) / np.sqrt(max(shots, 1))

    def relative_error(self, shots: int) -> float:
        """Roughly that of the worst point, after so many shots."""
        return float(self._relative_errors(shots).max())

    def _floors(self, shots: int) -> Array:
        """A few shots for every weight that matters, or one each for those that matter most."""
        needed = np.flatnonzero(self._sampled & (self._reach > _TAIL_SHARE))
        weightiest_first = needed[np.argsort(-self._reach[needed], kind="stable")]
        floors = np.zeros(len(self._reach), np.int64)
        floors[weightiest_first[:shots]] = np.clip(shots // (4 * max(1, len(needed))), 1, _FEWEST_SHOTS)
        return floors

    def _checks(self, shots: int) -> Array:
        """Shots for the light weights, out of so many: enough to do without assuming them safe, where that is cheap."""
        tolerated = np.maximum(self._relative_errors(shots), 0.01)  # what each weight may add to each upper limit
        needs = _CLEAN_LIMIT * self._shares * self._light / tolerated[:, None]
        clearable = needs.sum(axis=1) <= _CLEARING_SHARE * shots
        clearing = needs[clearable].max(axis=0, initial=0)
        checks = _divided(min(clearing.sum(), _CLEARING_SHARE * shots), clearing)
        if clearable.all():
            return checks
        heavier_first = self._light * 2.0 ** (np.cumsum(self._light) - self._light.sum())
        return np.maximum(checks, _divided(_CHECKING_SHARE * shots, heavier_first))

    def allotment(self, shots: int, *, checking: bool) -> Array:
        """Up to so many shots, by weight. With `checking`, the light weights get more than a few.

        Most go by Neyman's rule, in proportion to each weight's standard deviation, which makes the sum of the
        points' relative variances least.
        """
        allotted = self._floors(shots)
        if checking:
            allotted += self._checks(shots - int(allotted.sum()))
        say = _HOPELESS / np.maximum(self._relative_errors(shots), _HOPELESS)
        claims = np.hypot.reduce(self._spreads * say[:, None], axis=0)
        return allotted + _divided(shots - allotted.sum(), claims)
