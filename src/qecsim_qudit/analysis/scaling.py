"""The threshold of a code family, by finite-size scaling: P_L = A + B x + C x^2 with x = (p - p_c) d^(1/nu)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import chi2

from qecsim_qudit.analysis.curves import Curve
from qecsim_qudit.analysis.intervals import percentile_interval
from qecsim_qudit.support.jit import Array

_NAN = math.nan
_PARAMETERS = 5
_REPLICATES = 300
_MAX_MISFIT = 3.0
_SIGMAS = 2.0


@dataclass(frozen=True)
class FamilyThreshold:
    """A threshold that is withheld is NaN, and `note` says why."""

    threshold: float = _NAN
    threshold_low: float = _NAN
    threshold_high: float = _NAN
    nu: float = _NAN
    reduced_chi2: float = _NAN
    p_min: float = _NAN
    p_max: float = _NAN
    note: str = ""


def _sigma(curve: Curve) -> Array:
    """Standard errors; exact rates are held to 1%."""
    return (curve.high - curve.low) / 3.92 if len(curve.replicates) else 0.01 * curve.rate + 1e-300


def _cross(small: Curve, large: Curve) -> bool:
    """Whether the larger code is clearly the better at some p, and clearly the worse at a higher one."""
    shared = (small.p[0] <= large.p) & (large.p <= small.p[-1])
    rate, sigma = (np.interp(large.p, small.p, values) for values in (small.rate, _sigma(small)))
    scores = ((large.rate - rate) / np.hypot(sigma, _sigma(large)))[shared]
    better, worse = np.flatnonzero(scores < -_SIGMAS), np.flatnonzero(scores > _SIGMAS)
    return bool(len(better) and len(worse) and better[0] < worse[-1])


def fit_scaling(curves: Mapping[int, Curve]) -> FamilyThreshold:
    """From a curve for each distance, already cut to the window."""
    curves = {distance: curve for distance, curve in sorted(curves.items()) if len(curve.p)}
    parts = list(curves.values())
    if len(parts) < 2 or sum(len(curve.p) for curve in parts) <= _PARAMETERS:
        return FamilyThreshold(note="no threshold: the fit needs two sizes of code and six points in the window")
    p, sigma = np.concatenate([curve.p for curve in parts]), np.concatenate([_sigma(curve) for curve in parts])
    sizes = np.concatenate([np.full(len(curve.p), distance / max(curves)) for distance, curve in curves.items()])
    window: dict[str, Any] = {"p_min": float(p.min()), "p_max": float(p.max())}
    if not _cross(parts[0], parts[-1]):
        note = "no threshold: the curves do not clearly cross in the window. Move p, or add shots"
        return FamilyThreshold(**window, note=note)
    span = p.max() - p.min()
    place = (p - p.min()) / span

    def residuals(guess: Array, rates: Array) -> Array:
        basis = np.vander((place - guess[0]) * sizes ** guess[1], 3) / sigma[:, None]
        return np.asarray(basis @ np.linalg.lstsq(basis, rates / sigma)[0] - rates / sigma)

    def solve(start: Array, rates: Array) -> Array:
        return np.asarray(least_squares(residuals, start, bounds=([-1, 0.05], [2, 5]), args=(rates,)).x)

    rates = np.concatenate([curve.rate for curve in parts])
    trials = [solve(np.array([start, 0.8]), rates) for start in (0.2, 0.5, 0.8)]
    best = min(trials, key=lambda guess: float((residuals(guess, rates) ** 2).sum()))
    freedom = len(p) - _PARAMETERS
    misfit = float((residuals(best, rates) ** 2).sum() / freedom)
    if misfit > _MAX_MISFIT and chi2.sf(misfit * freedom, freedom) < 1e-3:
        note = "no threshold: the scaling form fits badly. Narrow the window, or leave out small distances"
        return FamilyThreshold(reduced_chi2=misfit, **window, note=note)
    if not 0 < best[0] < 1:
        return FamilyThreshold(reduced_chi2=misfit, **window, note="no threshold: the fit puts it outside the window")
    threshold, low, high = float(p.min() + span * best[0]), _NAN, _NAN
    if all(len(curve.replicates) for curve in parts):
        redrawn = np.hstack([curve.replicates[:_REPLICATES] for curve in parts])
        shifts = np.array([solve(best, row)[0] - best[0] for row in redrawn])
        low, high = percentile_interval(threshold, threshold + span * shifts * math.sqrt(max(1.0, misfit)))
    return FamilyThreshold(threshold, low, high, float(1 / best[1]), misfit, **window)


def _near_crossing(curves: Mapping[int, Curve], points: int) -> dict[int, Curve]:
    """The curves, cut to this many of the largest code's points on each side of where it overtakes the next."""
    small, large = (curves[size] for size in sorted(curves)[-2:])
    if not len(small.p) or not len(large.p):
        return dict(curves)
    scores = (large.rate - np.interp(large.p, small.p, small.rate)) / _sigma(large)
    first_worse = int(np.argmin(np.append(0, np.cumsum(scores))))
    window = large.p[max(0, first_worse - points) : first_worse + points]
    return {size: curve.within(window[0], window[-1]) for size, curve in curves.items()}


def fit_levels(curves: Mapping[int, Curve]) -> tuple[FamilyThreshold, list[int]]:
    """The threshold of a concatenated code from a curve for each number of qudits, and the sizes that it used.

    Low levels cross well below the limit, and high ones are steep. So only the three highest are fitted, without the
    first level, and if that fits badly, the points nearest the crossing, then the two highest alone.
    """
    sizes = sorted(curves)
    for used in (sizes[1:][-3:] if len(sizes) > 2 else sizes, sizes[-2:]):
        chosen = {size: curves[size] for size in used}
        for window in (chosen, _near_crossing(chosen, 3), _near_crossing(chosen, 2)):
            found = fit_scaling(window)
            if not math.isnan(found.threshold):
                return found, used
    return fit_scaling(chosen), used
