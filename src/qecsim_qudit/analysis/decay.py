"""Randomized benchmarking: the fit B alpha^D, and the p at which encoding stops paying."""

import math
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.analysis.crossings import first_rise, rise_interval
from qecsim_qudit.analysis.intervals import percentile_interval
from qecsim_qudit.support.jit import Array

_REPLICATES = 400
_FLOOR_MARGIN = 2.0  # times the sampling floor, below which a fidelity is not used
_MISFIT = 0.05  # of the fidelity's fall over the fitted depths
_VAGUE_BREAK_EVEN = 0.2  # the width of its interval, in log p
# Grids of u = log(-log alpha). Each reaches to the neighbours of the best point of the one before.
_FIRST_CENTRE = -10.0
_HALF_WIDTHS = (14.0, 1.0, 1 / 14, 1 / 14**2, 1 / 14**3, 1 / 14**4)
_GRID_POINTS = 29
_HIGHEST_U = 4.0


@dataclass(frozen=True, kw_only=True)
class Decay:
    amplitude: float = math.nan
    alpha: float = math.nan
    alpha_low: float = math.nan
    alpha_high: float = math.nan
    depths: int = 0
    note: str = ""


def mean_present(values: Array) -> Array:
    """The mean over the last axis, without the missing values; NaN where all are missing."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=-1) / np.isfinite(values).sum(axis=-1))


def _redrawn_means(values: Array, rng: np.random.Generator) -> Array:
    """The means of (points, sequences), then bootstrap replicates of them: (1 + replicates, points)."""
    sequences = values.shape[1]
    picks = rng.integers(sequences, size=(_REPLICATES, sequences))
    means = mean_present(values)
    redrawn = np.array([mean_present(values[:, pick]) for pick in picks])
    return np.vstack([means, np.where(np.isnan(redrawn), means, redrawn)])


def _least_squares(depths: Array, means: Array) -> tuple[Array, Array]:
    """(B, alpha) for each row. B is linear, and alpha is found on finer and finer grids of u = log(-log alpha)."""
    rows = np.arange(len(means))
    steps = depths - depths.min()
    data = means[:, None]  # (rows, 1, depths)
    u = np.full(len(means), _FIRST_CENTRE)
    for half_width in _HALF_WIDTHS:
        offsets = np.linspace(-half_width, half_width, _GRID_POINTS)
        grid = np.minimum(u[:, None] + offsets, _HIGHEST_U)  # (rows, grid)
        shapes = np.exp(-np.exp(grid)[:, :, None] * steps)  # (rows, grid, depths): alpha^steps
        heights = (shapes * data).sum(axis=2) / (shapes**2).sum(axis=2)  # the best fidelity at the first depth
        misses = heights[:, :, None] * shapes - data
        best = (misses**2).sum(axis=2).argmin(axis=1)
        u = grid[rows, best]
    decay_rate = np.exp(u)
    with np.errstate(over="ignore"):
        return heights[rows, best] * np.exp(decay_rate * depths.min()), np.exp(-decay_rate)


def _left_out_note(reason: str, depths: Array) -> str:
    return f"{reason} at depth {', '.join(map(str, depths))}, which the fit leaves out"


def fit_decay(depths: Array, fidelities: Array, floors: Array, rng: np.random.Generator) -> Decay:
    """fidelities is (depths, sequences), NaN where nothing was accepted. floors (depths,) is 0 for exact values."""
    sequences = fidelities.shape[1]
    means = mean_present(fidelities)
    missing = np.isnan(means)
    floored = means < _FLOOR_MARGIN * floors
    notes = []
    if missing.any():
        notes.append(_left_out_note("no shot was accepted", depths[missing]))
    if floored.any():
        notes.append(_left_out_note("the data sit on the sampling floor", depths[floored]))
    used = ~missing & ~floored
    depths = depths[used]
    means = means[used]
    if len(depths) < 2:
        notes.append("no fit: it needs two depths")
        return Decay(depths=len(depths), note="; ".join(notes))

    redrawn = _redrawn_means(fidelities[used], rng)
    amplitudes, alphas = _least_squares(depths, redrawn)
    misses = np.abs(amplitudes[0] * alphas[0] ** depths - means)
    shot_noise = floors[used] / math.sqrt(sequences)
    standard_errors = np.maximum(redrawn[1:].std(axis=0), shot_noise)
    tolerated = np.maximum(3 * standard_errors, _MISFIT * np.ptp(means) + 1e-9)
    if (misses > tolerated).any():
        notes.append(f"one exponential fits badly: it misses by up to {misses.max():.2g}")
    low, high = percentile_interval(alphas[0], alphas[1:]) if sequences > 1 else (math.nan, math.nan)
    return Decay(
        amplitude=float(amplitudes[0]),
        alpha=float(alphas[0]),
        alpha_low=low,
        alpha_high=high,
        depths=len(depths),
        note="; ".join(notes),
    )


@dataclass(frozen=True, kw_only=True)
class BreakEven:
    p: float = math.nan
    p_low: float = math.nan
    p_high: float = math.nan
    acceptance: float = math.nan
    note: str = ""


def break_even(
    p: Array, fidelities: Array, acceptances: Array, floors: Array, bare: Array, rng: np.random.Generator
) -> BreakEven:
    """The first p at which the encoded fidelity (p, sequences) falls to the bare one, at one depth."""
    used = (p > 0) & (mean_present(fidelities) >= _FLOOR_MARGIN * floors)
    p = p[used]
    if len(p) < 2:
        return BreakEven(note="it needs two values of p above the sampling floor")
    log_p = np.log(p)
    encoded = _redrawn_means(fidelities[used], rng)
    gaps = np.log(np.maximum(bare[used], 1e-300) / np.maximum(encoded, 1e-300))
    roots = first_rise(log_p, gaps)
    if roots[0] == np.inf:
        return BreakEven(note=f"the encoded qudit is better up to p = {p[-1]:.3g}")
    if not np.isfinite(roots[0]):
        return BreakEven(note=f"the encoded qudit is no better even at p = {p[0]:.3g}")

    with np.errstate(divide="ignore"):
        log_acceptance = np.interp(roots[0], log_p, np.log(mean_present(acceptances[used])))
    low, high = rise_interval(log_p, gaps[0], roots)
    vague = high - low > _VAGUE_BREAK_EVEN
    return BreakEven(
        p=math.exp(roots[0]),
        p_low=math.exp(low),
        p_high=math.exp(min(high, 0)),
        acceptance=math.exp(log_acceptance),
        note="it is uncertain by over 20%: add values of p near it, or sequences" if vague else "",
    )
