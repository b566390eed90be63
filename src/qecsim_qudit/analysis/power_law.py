"""The fit P_L = a p^b with the threshold that it extrapolates, and the crossing that the data show."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2

from qecsim_qudit.analysis.curves import Curve
from qecsim_qudit.analysis.intervals import percentile_interval
from qecsim_qudit.support.jit import Array

_NAN = math.nan


@dataclass(frozen=True)
class PowerLaw:
    """What cannot be given is NaN, and `note` says why."""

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


def fit_power_law(curve: Curve) -> PowerLaw:
    """Fit all of the curve's points; use `Curve.within` for a window."""
    if np.count_nonzero(curve.rate) < 2:
        return PowerLaw(points=len(curve.p), note="no fit: fewer than two points in the window have errors")
    x, sampled = np.log(curve.p), len(curve.replicates) > 0
    log_as, bs = _regress(x, np.vstack([curve.rate, curve.replicates]), curve.exposure)
    log_a, b, thresholds = float(log_as[0]), float(bs[0]), _fixed_points(log_as, bs)
    b_low, b_high = percentile_interval(bs[1:]) if sampled else (_NAN, _NAN)
    threshold, low, high, misfit, notes = _NAN, _NAN, _NAN, _NAN, []
    if b <= 1:
        notes.append(f"no threshold: b = {b:.3f} <= 1, so concatenation does not suppress errors at small p")
    elif not 0 < thresholds[0] < 1:
        notes.append("no threshold: the levels meet at no probability that a float can hold")
    else:
        threshold = float(thresholds[0])
        low, high = percentile_interval(thresholds[1:]) if sampled else (_NAN, _NAN)
        notes += ["the threshold is extrapolated"] if not curve.p[0] <= threshold <= curve.p[-1] else []
        notes += ["b <= 1 is not excluded"] if b_low <= 1 else []
    if sampled and len(x) > 2:
        fitted = np.exp(log_a + b * x)
        misfit = float((curve.exposure * (curve.rate - fitted) ** 2 / fitted).sum() / (len(x) - 2))
        if chi2.sf(misfit * (len(x) - 2), len(x) - 2) < 1e-3:
            notes.append("the data are not a power law in this window, and the interval holds sampling error only")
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


def find_crossing(curve: Curve) -> Crossing:
    """Where the measured curve rises through P_L = p, on log scales, after a point that is clearly below it."""
    curve = curve.within(None, None)
    below = np.flatnonzero(curve.high < curve.p)
    if not len(below):
        return Crossing()
    x, rates = np.log(curve.p), np.vstack([curve.rate, curve.replicates])
    floor = np.where(curve.high > 0, np.minimum(curve.high, curve.p) / 10, 1e-300)  # stands in for no errors
    roots = np.exp(first_rise(x, np.log(np.where(rates > 0, rates, floor)) - x, int(below[0])))
    if not np.isfinite(roots[0]):
        return Crossing()
    low, high = percentile_interval(roots[1:]) if len(roots) > 1 else (_NAN, _NAN)
    return Crossing(float(roots[0]), low, min(high, 1.0))
