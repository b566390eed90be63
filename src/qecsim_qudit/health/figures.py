"""The figures of the health report."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from qecsim_qudit.analysis.style import COLOURS, error_bars, look, panels, plain
from qecsim_qudit.health.drift import Drift
from qecsim_qudit.health.examination import Examination
from qecsim_qudit.support.figures import ShownFigure
from qecsim_qudit.support.jit import Array

_RATIO_COLOURS = "RdBu_r"
_WIDEST_RATIO = 3.0
_MOST_SIGMAS = 6.0
_MOST_CELLS = 400  # along a side of the picture of pairs
_DRIFTING_SHOWN = 3


def _means(groups: Array, values: Array) -> Array:
    """NaN for a group with no member."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.bincount(groups, values) / np.bincount(groups))


def _ratios(groups: Array, examination: Examination) -> Array:
    """Of the measured to the modelled firings. One firing is added to each, so that a dark detector has the ratio 1."""
    measured = _means(groups, examination.measured) + 1 / examination.shots
    return np.asarray(measured / (_means(groups, examination.modelled) + 1 / examination.shots))


def _beside_the_model(axes: Axes, groups: Array, examination: Examination, name: str) -> None:
    counted = examination.places.counted if name == "round" else slice(None)
    measured = _means(groups[counted], examination.measured[counted])
    modelled = _means(groups[counted], examination.modelled[counted])
    steps = np.arange(len(measured))
    size = 3.5 if len(steps) < 200 else 1.5
    axes.plot(steps, modelled, color=COLOURS[-1], drawstyle="steps-mid", label="model", lw=1)
    axes.plot(steps, measured, linestyle="none", label="measured", markersize=size, **look(1))
    axes.set(xlabel=name, ylabel="firing rate", ylim=(0, 1.08 * axes.get_ylim()[1]), title=f"By {name}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()


def _colour_bar(axes: Axes, shown: ScalarMappable) -> None:
    ticks = [1 / _WIDEST_RATIO, 0.5, 1, 2, _WIDEST_RATIO]
    bar = axes.figure.colorbar(shown, ax=axes, label="measured / model", ticks=ticks, format="{x:.2g}", extend="both")
    bar.minorticks_off()


def _map(axes: Axes, examination: Examination, scale: LogNorm) -> None:
    places = examination.places
    x, y = places.positions.T
    size = min(260, 9000 / np.isfinite(x).sum())
    ratios = _ratios(places.of_detector, examination)
    _colour_bar(axes, axes.scatter(x, y, size, ratios, marker="s", cmap=_RATIO_COLOURS, norm=scale, edgecolors="0.6"))
    axes.set(xlabel="x", ylabel="y", title="By position, over all rounds")
    axes.set_aspect("equal", "datalim")
    axes.margins(0.1)


def _places_and_rounds(axes: Axes, examination: Examination, scale: LogNorm) -> None:
    places = examination.places
    shape = (places.rounds.max() + 1, len(places.names))
    ratios = _ratios(np.ravel_multi_index((places.rounds, places.of_detector), shape), examination)
    cells = np.pad(ratios, (0, shape[0] * shape[1] - len(ratios)), constant_values=np.nan).reshape(shape)
    axes.set_facecolor("0.85")
    shown = axes.imshow(cells, _RATIO_COLOURS, scale, aspect="auto", origin="lower", interpolation="nearest")
    _colour_bar(axes, shown)
    axes.set(xlabel="place", ylabel="round", title="Each detector")
    axes.grid(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))


def firing_figure(examination: Examination) -> ShownFigure:
    places = examination.places
    has_map = bool(np.isfinite(places.positions).any())
    figure, grid = panels(3 + has_map, "How often detectors fire", columns=2 if has_map else 3)
    figure.set_figwidth(11)
    scale = LogNorm(1 / _WIDEST_RATIO, _WIDEST_RATIO)
    _beside_the_model(grid[0], places.of_detector, examination, "place")
    _beside_the_model(grid[1], places.rounds, examination, "round")
    _places_and_rounds(grid[2], examination, scale)
    if has_map:
        _map(grid[3], examination, scale)
    return figure


def _largest_in_blocks(values: Array, side: int) -> Array:
    """So that one pair stays in sight, where there are more pairs than pixels."""
    starts = np.arange(0, len(values), side)
    return np.asarray(np.fmax.reduceat(np.fmax.reduceat(values, starts, axis=0), starts, axis=1))


def correlation_figure(examination: Examination) -> ShownFigure:
    figure, (axes,) = panels(1, "Pairs that share no noise site")
    count = len(examination.excesses)
    cells = _largest_in_blocks(examination.excesses, 1 + count // _MOST_CELLS)
    axes.set_facecolor("0.75")
    extent = (-0.5, count - 0.5, count - 0.5, -0.5)
    shown = axes.imshow(
        cells, _RATIO_COLOURS, vmin=-_MOST_SIGMAS, vmax=_MOST_SIGMAS, extent=extent, interpolation="none"
    )
    figure.colorbar(shown, ax=axes, label="joint firings over chance, in standard errors", extend="both")
    axes.set(xlabel="detector", ylabel="detector")
    axes.grid(False)
    return figure


def drift_figure(drift: Drift, names: list[str]) -> ShownFigure:
    figure, (axes,) = panels(1, "Firing rate through the file")
    figure.set_figwidth(8)
    middles = (drift.edges[1:] + drift.edges[:-1]) / 2
    columns = [len(names), *(column for column in drift.drifting if column < len(names))]
    for number, column in enumerate(columns[: 1 + _DRIFTING_SHOWN]):
        rates = drift.rates[:, column]
        reach = 1.96 * drift.errors[column]
        label = plain(names[column]) if number else "all detectors"
        error_bars(axes, middles, rates, rates - reach, rates + reach, label=label, **look(number))
    axes.set(xlabel="shot", ylabel="firing rate", ylim=(0, 1.25 * axes.get_ylim()[1]))
    axes.legend()
    return figure
