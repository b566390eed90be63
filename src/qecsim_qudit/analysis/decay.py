"""Randomized benchmarking: the fit B alpha^D, and the p at which encoding stops paying."""

import math
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.analysis.intervals import percentile_interval
from qecsim_qudit.analysis.power_law import first_rise, rise_interval
from qecsim_qudit.support.jit import Array

_NAN = math.nan
_REPLICATES = 400
_FLOOR_MARGIN = 2.0
_MISFIT = 0.05  # of the fidelity's fall over the fitted depths


@dataclass(frozen=True)
class Decay:
    amplitude: float = _NAN
    alpha: float = _NAN
    alpha_low: float = _NAN
    alpha_high: float = _NAN
    depths: int = 0
    note: str = ""


def mean_present(values: Array) -> Array:
    """The mean over the last axis, without the missing values; NaN where all are missing."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=-1) / np.isfinite(values).sum(axis=-1))


def _redrawn_means(values: Array, rng: np.random.Generator) -> Array:
    """The means of (points, sequences), then bootstrap replicates of them: (1 + replicates, points)."""
    picks = rng.integers(values.shape[1], size=(_REPLICATES, values.shape[1]))
    means = mean_present(values)
    redrawn = np.array([mean_present(values[:, pick]) for pick in picks])
    return np.vstack([means, np.where(np.isnan(redrawn), means, redrawn)])


def _least_squares(depths: Array, means: Array) -> tuple[Array, Array]:
    """(B, alpha) for each row. B is linear, and alpha is found on finer and finer grids of log(-log alpha)."""
    steps, centre = depths - depths.min(), np.full(len(means), -10.0)
    for width in (14.0, 1.0, 1 / 14, 1 / 14**2, 1 / 14**3, 1 / 14**4):
        grid = np.minimum(centre[:, None] + np.linspace(-width, width, 29), 4.0)
        shapes = np.exp(-np.exp(grid)[:, :, None] * steps)
        heights = (shapes * means[:, None]).sum(axis=2) / (shapes**2).sum(axis=2)
        pick = np.arange(len(means)), ((heights[:, :, None] * shapes - means[:, None]) ** 2).sum(axis=2).argmin(axis=1)
        centre = grid[pick]
    with np.errstate(over="ignore"):
        return heights[pick] * np.exp(np.exp(centre) * depths.min()), np.exp(-np.exp(centre))


def fit_decay(depths: Array, fidelities: Array, floors: Array, rng: np.random.Generator) -> Decay:
    """fidelities is (depths, sequences), NaN where nothing was accepted. floors (depths,) is 0 for exact values."""
    means = mean_present(fidelities)
    missing, floored = np.isnan(means), means < _FLOOR_MARGIN * floors
    notes = [
        f"{reason} at depth {', '.join(map(str, depths[mask]))}, which the fit leaves out"
        for mask, reason in ((missing, "no shot was accepted"), (floored, "the data sit on the sampling floor"))
        if mask.any()
    ]
    used = ~missing & ~floored
    if used.sum() < 2:
        return Decay(depths=int(used.sum()), note="; ".join([*notes, "no fit: it needs two depths"]))
    redrawn = _redrawn_means(fidelities[used], rng)
    amplitudes, alphas = _least_squares(depths[used], redrawn)
    misses = np.abs(amplitudes[0] * alphas[0] ** depths[used] - means[used])
    errors = np.maximum(redrawn[1:].std(axis=0), floors[used] / math.sqrt(fidelities.shape[1]))  # at least shot noise
    if (misses > np.maximum(3 * errors, _MISFIT * np.ptp(means[used]) + 1e-9)).any():
        notes.append(f"one exponential fits badly: it misses by up to {misses.max():.2g}")
    low, high = percentile_interval(alphas[0], alphas[1:]) if fidelities.shape[1] > 1 else (_NAN, _NAN)
    return Decay(float(amplitudes[0]), float(alphas[0]), low, high, int(used.sum()), "; ".join(notes))


@dataclass(frozen=True)
class BreakEven:
    p: float = _NAN
    p_low: float = _NAN
    p_high: float = _NAN
    acceptance: float = _NAN
    note: str = ""


def break_even(
    p: Array, fidelities: Array, acceptances: Array, floors: Array, bare: Array, rng: np.random.Generator
) -> BreakEven:
    """The first p at which the encoded fidelity (p, sequences) falls to the bare one, at one depth."""
    used = (p > 0) & (mean_present(fidelities) >= _FLOOR_MARGIN * floors)
    if used.sum() < 2:
        return BreakEven(note="it needs two values of p above the sampling floor")
    x = np.log(p[used])
    ratios = np.maximum(bare[used], 1e-300) / np.maximum(_redrawn_means(fidelities[used], rng), 1e-300)
    roots = first_rise(x, np.log(ratios))
    if not np.isfinite(roots[0]):
        verdict = "better up to p = {1:.3g}" if roots[0] > 0 else "no better even at p = {0:.3g}"
        return BreakEven(note="the encoded qudit is " + verdict.format(p[used][0], p[used][-1]))
    with np.errstate(divide="ignore"):
        acceptance = math.exp(np.interp(roots[0], x, np.log(mean_present(acceptances[used]))))
    low, high = rise_interval(x, np.log(ratios[0]), roots)
    note = "it is uncertain by over 20%: add values of p near it, or sequences" if high - low > 0.2 else ""
    return BreakEven(math.exp(roots[0]), math.exp(low), math.exp(min(high, 0)), acceptance, note)
