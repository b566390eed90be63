"""Where one curve rises through another, with an interval that allows for the gaps between its points.

The *pseudo-threshold* of a code is where its measured curve rises through P_L = p.
"""

import math
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.analysis.curves import Curve
from qecsim_qudit.analysis.intervals import percentile_interval
from qecsim_qudit.support.jit import Array


@dataclass(frozen=True)
class Crossing:
    """The pseudo-threshold, or NaN."""

    crossing: float = math.nan
    crossing_low: float = math.nan
    crossing_high: float = math.nan


def _rise(x: Array, gap: Array, start: int) -> float:
    rises = np.flatnonzero((gap[:-1] < 0) & (gap[1:] >= 0))
    starts_below = gap[start] < 0
    nearest_first = rises[rises >= start] if starts_below else rises[rises < start][::-1]
    if not len(nearest_first):
        return -np.inf if gap[start] >= 0 else np.inf
    left = nearest_first[0]
    right = left + 1
    step = x[right] - x[left]
    return x[right] - step * gap[right] / (gap[right] - gap[left])


def first_rise(x: Array, gaps: Array, start: int = 0) -> Array:
    """For each row of `gaps`, the first x past index `start` where it rises through 0, by linear interpolation.

    A row that starts at or above 0 gives its last rise before that, or -inf. One that never rises gives +inf.
    """
    return np.array([_rise(x, gap, start) for gap in gaps], np.float64)


def _interpolation_errors(x: Array, gap: Array, root: float) -> list[float]:
    """How far from `root`, where a chord of `gap` rises through 0, the curve itself may do so.

    A curve that bends one way rises between its chord and its extended neighbouring chords. Without a neighbour, it may
    rise anywhere between the two points.
    """
    left = int(np.clip(np.searchsorted(x, root) - 1, 0, len(x) - 2))
    right = left + 1
    shifts = []
    for neighbour, far_end in ((left - 1, x[right]), (right, x[left])):  # each chord goes by its first point
        if not 0 <= neighbour < len(x) - 1:
            continue
        slope = (gap[neighbour + 1] - gap[neighbour]) / (x[neighbour + 1] - x[neighbour])
        if slope > 0:
            extended_root = x[neighbour] - gap[neighbour] / slope
            shifts.append(np.clip(extended_root, x[left], x[right]) - root)
        else:
            shifts.append(far_end - root)
    if not shifts:
        return [x[left] - root, x[right] - root]
    if len(shifts) == 2 and shifts[0] * shifts[1] > 0:  # both limit the same side, and the nearer one holds
        return [min(shifts, key=abs)]
    return shifts


def rise_interval(x: Array, gap: Array, roots: Array) -> tuple[float, float]:
    """The interval of roots[0], the rise of `gap`: that of its replicates roots[1:], widened for the interpolation."""
    root = roots[0]
    replicates = roots[1:]
    low, high = percentile_interval(root, replicates) if len(replicates) else (root, root)
    shifts = [0.0, *_interpolation_errors(x, gap, root)]
    return float(low + min(shifts)), float(high + max(shifts))


def crossing_is_assumed(curve: Curve, crossing: Crossing) -> bool:
    """Whether it rests on assumed points: those in or beside its interval, or all those that are clearly below p."""
    curve = curve.within(None, None)
    first_inside, first_above = np.searchsorted(curve.p, [crossing.crossing_low, crossing.crossing_high])
    beside = slice(max(0, first_inside - 2), first_above + 2)  # `_interpolation_errors` reads two on each side
    clearly_below = curve.high < curve.p
    return bool(curve.assumed[beside].any() or curve.assumed[clearly_below].all())


def find_crossing(curve: Curve) -> Crossing:
    """Where the measured curve rises through P_L = p, on log scales, after a point that is clearly below it."""
    curve = curve.within(None, None)
    clearly_below = np.flatnonzero(curve.high < curve.p)
    if not len(clearly_below):
        return Crossing()
    log_p = np.log(curve.p)
    rates = curve.with_replicates
    floor = np.where(curve.high > 0, np.minimum(curve.high, curve.p) / 10, 1e-300)  # stands in for no errors
    gaps = np.log(np.where(rates > 0, rates, floor)) - log_p
    roots = first_rise(log_p, gaps, int(clearly_below[0]))
    if not np.isfinite(roots[0]):
        return Crossing()
    low, high = rise_interval(log_p, gaps[0], roots)
    return Crossing(crossing=math.exp(roots[0]), crossing_low=math.exp(low), crossing_high=math.exp(min(high, 0)))
