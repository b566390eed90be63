"""The fit P_L = a p^b with its *extrapolated threshold*, and the *pseudo-threshold*, where the data cross P_L = p."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2

from qecsim_qudit.analysis.curves import Curve
from qecsim_qudit.analysis.intervals import percentile_interval
from qecsim_qudit.support.jit import Array

_NAN = math.nan
_FEW_ERRORS = 100


@dataclass(frozen=True)
class PowerLaw:
    """`threshold` is the extrapolated one. What cannot be given is NaN, and `note` says why."""

    a: float = _NAN
    b: float = _NAN
    b_low: float = _NAN
    b_high: float = _NAN
    p_min: float = _NAN
    p_max: float = _NAN
    points: int = 0
    reduced_chi2: float = _NAN
    threshold: float = _NAN
    threshold_low: float = _NAN
    threshold_high: float = _NAN
    note: str = ""


@dataclass(frozen=True)
class Crossing:
    """The pseudo-threshold."""

    crossing: float = _NAN
    crossing_low: float = _NAN
    crossing_high: float = _NAN


def _regress(x: Array, rates: Array, exposure: Array) -> tuple[Array, Array]:
    """(log a, b) for each row of rates, by Poisson likelihood: a point weighs as its errors do, and zeros count too.

    The likelihood is greatest where the fit has the data's total of errors and their mean x. That mean rises with b.
    """
    counts = rates * exposure
    with np.errstate(invalid="ignore", divide="ignore"):
        wanted, log_exposure = counts @ x / counts.sum(axis=1), np.log(exposure)
        low, high = np.outer([-64.0, 64.0], np.ones(len(rates)))
        for _ in range(56):
            b = (low + high) / 2
            terms = log_exposure + b[:, None] * x
            shares = np.exp(terms - terms.max(axis=1, keepdims=True))
            above = shares @ x / shares.sum(axis=1) > wanted
            low, high = np.where(above, low, b), np.where(above, b, high)
        return np.log(counts.sum(axis=1) / shares.sum(axis=1)) - terms.max(axis=1), b


def _fixed_points(log_a: Array, b: Array) -> Array:
    """a^(-1/(b-1)), at most 1. Where b <= 1 it takes its limit as b falls to 1, so that intervals reach that far."""
    return np.exp(np.minimum(-log_a / np.maximum(b - 1, 1e-12), 0))


def fit_power_law(curve: Curve, extrapolate: bool = True) -> PowerLaw:
    """Fit all of the curve's points; use `Curve.within` for a window.

    Points with shots of their own weigh as their errors do. Exact points, and those that share their shots, weigh
    equally on a log scale. `extrapolate` is for a code that could be concatenated with itself.
    """
    if np.count_nonzero(curve.rate) < 2:
        return PowerLaw(points=len(curve.p), note="no fit: fewer than two points in the window have a measured rate")
    x, sampled, rates = np.log(curve.p), len(curve.replicates) > 0, np.vstack([curve.rate, curve.replicates])
    log_as, bs = _regress(x, rates, curve.exposure if curve.independent else 1 / np.where(rates > 0, rates, np.inf))
    log_a, b, thresholds = float(log_as[0]), float(bs[0]), _fixed_points(log_as, bs)
    b_low, b_high = percentile_interval(b, bs[1:]) if sampled else (_NAN, _NAN)
    threshold, low, high, misfit, notes = _NAN, _NAN, _NAN, _NAN, []
    if extrapolate and b <= 1:
        notes.append(f"no extrapolated threshold: b = {b:.3f} <= 1, so composing the fit suppresses nothing at small p")
    elif extrapolate and not 0 < thresholds[0] < 1:
        where = "above p = 1" if thresholds[0] else "below p = 1e-300"
        notes.append(f"no extrapolated threshold: the composed fits meet {where}")
    elif extrapolate:
        threshold = float(thresholds[0])
        low, high = percentile_interval(threshold, thresholds[1:]) if sampled else (_NAN, _NAN)
        notes += ["the extrapolated threshold is outside the data"] * (not curve.p[0] <= threshold <= curve.p[-1])
        notes += ["b <= 1 is not excluded"] if b_low <= 1 else []
    fitted = np.exp(log_a + b * x)
    if sampled and len(x) > 2:
        misfit = float((curve.exposure * (curve.rate - fitted) ** 2 / fitted).sum() / (len(x) - 2))
    if curve.independent and len(x) > 2:
        bent = chi2.sf(misfit * (len(x) - 2), len(x) - 2) < 0.01
    else:
        bent = not curve.independent and not np.allclose(fitted, curve.rate, rtol=0.05, atol=0)
    if bent:
        notes.append(
            "the data are not a power law in this window" + ", and the interval holds sampling error only" * sampled
        )
    if sampled and curve.evidence < _FEW_ERRORS:
        notes.append(
            f"the fit rests on about {max(1, round(curve.evidence))} errors, so its interval is loose: add shots"
        )
    window = (float(curve.p[0]), float(curve.p[-1]), len(x))
    return PowerLaw(math.exp(log_a), b, b_low, b_high, *window, misfit, threshold, low, high, "; ".join(notes))


def concatenated(a: float, b: float, p: Array, level: int) -> Array:
    """The fit composed with itself `level` times, capped at 1."""
    for _ in range(level):
        p = np.minimum(a * p**b, 1)
    return p


def first_rise(x: Array, gaps: Array, start: int = 0) -> Array:
    """For each row, the first x past index `start` where it rises through 0, by linear interpolation.

    A row that starts at or above 0 gives its last rise before that, or -inf. One that never rises gives +inf.
    """
    roots = np.full(len(gaps), np.inf)
    for row, gap in enumerate(gaps):
        rises = np.flatnonzero((gap[:-1] < 0) & (gap[1:] >= 0))
        rises = rises[rises >= start] if gap[start] < 0 else rises[rises < start][::-1]
        if len(rises):
            i = rises[0]
            roots[row] = x[i + 1] - (x[i + 1] - x[i]) * gap[i + 1] / (gap[i + 1] - gap[i])
        elif gap[start] >= 0:
            roots[row] = -np.inf
    return roots


def rise_interval(x: Array, gap: Array, roots: Array) -> tuple[float, float]:
    """The interval of roots[0], the rise of `gap`: that of its replicates roots[1:], widened for the interpolation.

    A curve that bends one way rises between its chord and its extended neighbouring chords. Without a neighbour, it may
    rise anywhere between the two points.
    """
    i = int(np.clip(np.searchsorted(x, roots[0]) - 1, 0, len(x) - 2))
    shifts = []
    for j, far in ((i - 1, x[i + 1]), (i + 1, x[i])):
        if 0 <= j < len(x) - 1:
            slope = (gap[j + 1] - gap[j]) / (x[j + 1] - x[j])
            shifts.append((np.clip(x[j] - gap[j] / slope, x[i], x[i + 1]) if slope > 0 else far) - roots[0])
    if len(shifts) == 2 and shifts[0] * shifts[1] > 0:
        shifts = [min(shifts, key=abs)]
    shifts = [0.0, *(shifts or x[i : i + 2] - roots[0])]
    low, high = percentile_interval(roots[0], roots[1:]) if len(roots) > 1 else (roots[0], roots[0])
    return float(low + min(shifts)), float(high + max(shifts))


def find_crossing(curve: Curve) -> Crossing:
    """Where the measured curve rises through P_L = p, on log scales, after a point that is clearly below it."""
    curve = curve.within(None, None)
    below = np.flatnonzero(curve.high < curve.p)
    if not len(below):
        return Crossing()
    x, rates = np.log(curve.p), np.vstack([curve.rate, curve.replicates])
    floor = np.where(curve.high > 0, np.minimum(curve.high, curve.p) / 10, 1e-300)  # stands in for no errors
    gaps = np.log(np.where(rates > 0, rates, floor)) - x
    roots = first_rise(x, gaps, int(below[0]))
    if not np.isfinite(roots[0]):
        return Crossing()
    low, high = rise_interval(x, gaps[0], roots)
    return Crossing(math.exp(roots[0]), math.exp(low), math.exp(min(high, 0)))
