"""The threshold of a code family, by finite-size scaling: P_L = A + B x + C x^2 with x = (p - p_c) d^(1/nu)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import chi2

from qecsim_qudit.analysis.curves import Curve
from qecsim_qudit.analysis.intervals import SIGMAS_WIDE, percentile_interval
from qecsim_qudit.support.jit import Array

_PARAMETERS = 5  # A, B, C, p_c and nu
_REPLICATES = 300
_MAX_MISFIT = 3.0  # a reduced chi^2
_MISFIT_CHANCE = 1e-3  # of so large a chi^2, below which that misfit counts
_SIGMAS = 2.0  # by which two codes must differ for one to be clearly the better
_EXACT_PRECISION = 0.01  # the relative error that an exact rate is given, since the form is only an expansion
_FIRST_GUESSES = ([0.2, 0.8], [0.5, 0.8], [0.8, 0.8])
_GUESS_BOUNDS = ([-1, 0.05], [2, 5])


@dataclass(frozen=True, kw_only=True)
class FamilyThreshold:
    """A threshold that is withheld is NaN, and `note` says why."""

    threshold: float = math.nan
    threshold_low: float = math.nan
    threshold_high: float = math.nan
    nu: float = math.nan
    reduced_chi2: float = math.nan
    p_min: float = math.nan
    p_max: float = math.nan
    note: str = ""


def _sigma(curve: Curve) -> Array:
    """The standard errors of the rates."""
    if curve.sampled:
        return (curve.high - curve.low) / SIGMAS_WIDE
    return _EXACT_PRECISION * curve.rate + 1e-300


def _cross(small: Curve, large: Curve) -> bool:
    """Whether the larger code is clearly the better at some p, and clearly the worse at a higher one."""
    small_rate = np.interp(large.p, small.p, small.rate)
    small_sigma = np.interp(large.p, small.p, _sigma(small))
    excess = (large.rate - small_rate) / np.hypot(small_sigma, _sigma(large))  # in standard errors
    shared = (small.p[0] <= large.p) & (large.p <= small.p[-1])
    better = np.flatnonzero(excess[shared] < -_SIGMAS)
    worse = np.flatnonzero(excess[shared] > _SIGMAS)
    return bool(len(better) and len(worse) and better[0] < worse[-1])


@dataclass(frozen=True, kw_only=True)
class _ScalingForm:
    """Fits rates at the points of all the curves. A *guess* is (p_c, 1/nu), with p_c measured as `places` are."""

    places: Array  # each p, from 0 at the bottom of the window to 1 at its top
    sizes: Array  # each distance, over the largest
    sigma: Array

    def residuals(self, guess: Array, rates: Array) -> Array:
        """In standard errors, at the best A, B and C, in which the form is linear."""
        critical_place, inverse_nu = guess
        x = (self.places - critical_place) * self.sizes**inverse_nu
        powers = np.vander(x, 3) / self.sigma[:, None]
        scaled_rates = rates / self.sigma
        coefficients = np.linalg.lstsq(powers, scaled_rates)[0]
        return np.asarray(powers @ coefficients - scaled_rates)

    def chi2(self, guess: Array, rates: Array) -> float:
        return float((self.residuals(guess, rates) ** 2).sum())

    def improved(self, guess: Array, rates: Array) -> Array:
        return np.asarray(least_squares(self.residuals, guess, bounds=_GUESS_BOUNDS, args=(rates,)).x)

    def best_guess(self, rates: Array) -> Array:
        guesses = [self.improved(np.array(guess), rates) for guess in _FIRST_GUESSES]
        return min(guesses, key=lambda guess: self.chi2(guess, rates))


def fit_scaling(curves: Mapping[int, Curve]) -> FamilyThreshold:
    """From a curve for each distance, already cut to the window."""
    distances = [distance for distance in sorted(curves) if len(curves[distance].p)]
    family = [curves[distance] for distance in distances]
    lengths = [len(curve.p) for curve in family]
    freedom = sum(lengths) - _PARAMETERS
    if len(family) < 2 or freedom <= 0:
        return FamilyThreshold(note="no threshold: the fit needs two sizes of code and six points in the window")

    p = np.concatenate([curve.p for curve in family])
    result = FamilyThreshold(p_min=float(p.min()), p_max=float(p.max()))
    if not _cross(family[0], family[-1]):
        return replace(result, note="no threshold: the curves do not clearly cross in the window. Move p, or add shots")

    width = result.p_max - result.p_min
    form = _ScalingForm(
        places=(p - result.p_min) / width,
        sizes=np.repeat(distances, lengths) / distances[-1],
        sigma=np.concatenate([_sigma(curve) for curve in family]),
    )
    rates = np.concatenate([curve.rate for curve in family])
    best = form.best_guess(rates)
    critical_place, inverse_nu = best
    misfit = form.chi2(best, rates) / freedom
    result = replace(result, reduced_chi2=misfit)
    if misfit > _MAX_MISFIT and chi2.sf(misfit * freedom, freedom) < _MISFIT_CHANCE:
        note = "no threshold: the scaling form fits badly. Narrow the window, or leave out small distances"
        return replace(result, note=note)
    if not 0 < critical_place < 1:
        return replace(result, note="no threshold: the fit puts it outside the window")

    result = replace(result, threshold=float(result.p_min + width * critical_place), nu=float(1 / inverse_nu))
    if not all(curve.sampled for curve in family):
        return result
    replicates = np.hstack([curve.replicates[:_REPLICATES] for curve in family])
    shifts = np.array([form.improved(best, redrawn)[0] for redrawn in replicates]) - critical_place
    widening = math.sqrt(max(1.0, misfit))
    low, high = percentile_interval(result.threshold, result.threshold + width * shifts * widening)
    return replace(result, threshold_low=low, threshold_high=high)


def _near_crossing(curves: Mapping[int, Curve], points: int) -> dict[int, Curve]:
    """The curves, cut to this many of the largest code's points on each side of where it overtakes the next."""
    sizes = sorted(curves)
    small = curves[sizes[-2]]
    large = curves[sizes[-1]]
    if not len(small.p) or not len(large.p):
        return dict(curves)
    excess = (large.rate - np.interp(large.p, small.p, small.rate)) / _sigma(large)
    excess_before = np.append(0, np.cumsum(excess))  # it falls while the largest code is the better
    first_worse = int(np.argmin(excess_before))
    window = large.p[max(0, first_worse - points) : first_worse + points]
    return {size: curve.within(window[0], window[-1]) for size, curve in curves.items()}


def fit_levels(curves: Mapping[int, Curve]) -> tuple[FamilyThreshold, list[int]]:
    """The threshold of a concatenated code from a curve for each number of qudits, and the sizes that it used.

    Low levels cross well below the limit, and high ones are steep. So only the three highest are fitted, without the
    first level, and if that fits badly, the points nearest the crossing, then the two highest alone.
    """
    sizes = sorted(curves)
    if len(sizes) > 2:
        sizes = sizes[1:]
    for used in (sizes[-3:], sizes[-2:]):
        chosen = {size: curves[size] for size in used}
        for window in (chosen, _near_crossing(chosen, 3), _near_crossing(chosen, 2)):
            fit = fit_scaling(window)
            if not math.isnan(fit.threshold):
                return fit, used
    return fit_scaling(chosen), used  # for its note
