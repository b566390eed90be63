"""The figure of concatenation thresholds: data, fit, levels, and what is extrapolated."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecsim_qudit.analysis.power_law import concatenated
from qecsim_qudit.analysis.rate_plots import break_even_line, draw_rates, log_axes
from qecsim_qudit.analysis.style import COLOURS, error_bars, groups, label, look, panels, plain, varying

_DECADES = 12  # how far below the data a panel reaches to show a threshold
_LEVEL_LINES = ("--", "-.", (0, (5, 1.5, 1, 1.5, 1, 1.5)))


def _number(value: float) -> str:
    mantissa, exponent = f"{value:.2e}".split("e")
    return rf"${mantissa}\times10^{{{int(exponent)}}}$"


def _levels(axes: Axes, fit: Any, left: float, right: float) -> None:
    axes.axvspan(fit["p_min"], fit["p_max"], color="#FBEFD5", zorder=0, label="fit window")
    window, wide = np.geomspace(fit["p_min"], fit["p_max"], 50), np.geomspace(left, right, 300)
    axes.plot(window, concatenated(fit["a"], fit["b"], window, 1), color=COLOURS[1], label="level 1: the fit")
    for level, line in enumerate(_LEVEL_LINES, 1):
        rates = concatenated(fit["a"], fit["b"], wide, level)
        rates = np.where((rates > 0) & (rates < 1), rates, np.nan)
        axes.plot(wide, rates, color=COLOURS[level], linestyle=line, linewidth=1, label=f"level {level}, extrapolated")


def _panel(axes: Axes, rows: pd.DataFrame, fit: Any) -> None:
    rows = rows[rows["p"] > 0]
    if rows.empty:
        return
    lowest, right = rows["p"].min(), min(1.0, 1.5 * rows["p"].max())
    marks = [value for value in (fit["threshold"], fit["published"]) if value > lowest * 10.0**-_DECADES]
    left = min([lowest / 1.5, *(value / 8 for value in marks)])
    right = max([right, *(min(1.0, 1.5 * value) for value in marks)])
    draw_rates(axes, rows, linestyle="none", label="data, 95% interval", zorder=4, **look(0))
    break_even_line(axes, left, right)
    facts = []
    if np.isfinite(fit["b"]):
        _levels(axes, fit, left, right)
        facts.append(f"$a$ = {fit['a']:.4g}, $b$ = {fit['b']:.3f}")
    if np.isfinite(fit["threshold"]):
        axes.plot(*[fit["threshold"]] * 2, "k*", markersize=9, zorder=5, label="threshold")
        outside = not fit["p_min"] <= fit["threshold"] <= fit["p_max"]
        facts.append(f"threshold {_number(fit['threshold'])}" + ("\n(extrapolated)" if outside else ""))
    else:
        facts.append("no threshold" + (r": $b \leq 1$" if fit["b"] <= 1 else ""))
    if np.isfinite(fit["crossing"]):
        axes.plot(*[fit["crossing"]] * 2, "ko", markersize=9, fillstyle="none", zorder=5, label="crossing")
    facts.append(f"crossing {_number(fit['crossing'])}" if np.isfinite(fit["crossing"]) else "no crossing in the data")
    if np.isfinite(fit["published"]):
        axes.plot(*[fit["published"]] * 2, "kx", markersize=6, zorder=5, label="published threshold")
        facts.append(f"published {_number(fit['published'])}")
    log_axes(axes, rows)
    smallest = rows["ler"].where(rows["ler"] > 0, rows["ler_high"]).min()
    axes.set(xlim=(left, right), ylim=(min(left, smallest or left) / 10, 1.5))
    box = {"facecolor": "white", "edgecolor": "0.85", "alpha": 0.9}
    axes.text(0.97, 0.03, "\n".join(facts), transform=axes.transAxes, ha="right", va="bottom", size=7.5, bbox=box)


def _scan(axes: Axes, windows: pd.DataFrame, keys: Sequence[str]) -> None:
    for index, rows in enumerate(groups(windows, ["curve"])):
        name = plain(label(rows.iloc[0], varying(windows, keys) or ["dimension"]))
        limits = (
            np.log10(np.maximum(rows[column], 1e-300)) for column in ("threshold", "threshold_low", "threshold_high")
        )
        error_bars(axes, rows["p_max"], *limits, label=name, **look(index))
    found = np.log10(windows["threshold"].dropna())
    if len(found):
        axes.set_ylim(max(-80, math.floor(1.1 * found.min()) - 1), 0)
    axes.set(xscale="log", xlabel="top of the fit window", ylabel=r"$\log_{10}$ of the fitted threshold")
    axes.set_xlim(
        10 ** math.floor(math.log10(windows["p_max"].min())), 10 ** math.ceil(math.log10(1.1 * windows["p_max"].max()))
    )
    axes.set_title("The threshold moves with the window\n" + r"(no point where $b \leq 1$)")
    axes.legend()


def threshold_figure(
    table: pd.DataFrame, fits: pd.DataFrame, windows: pd.DataFrame | None, keys: Sequence[str], title: str
) -> Figure:
    """A panel for each curve, and one for the window scan after the last curve that has one."""
    figure, grid = panels(len(fits) + (windows is not None), title)
    if windows is not None:
        _scan(grid.pop(min(len(grid) - 1, int(windows["curve"].max()) + 1)), windows, keys)
    named = [key for key in varying(fits, keys) if key != "method"] or ["code", "dimension", "decoder"]
    legend: dict[str, Any] = {}
    for axes, (_, fit) in zip(grid, fits.iterrows(), strict=False):
        _panel(axes, table[table["curve"] == fit["curve"]], fit)
        axes.set_title(plain(label(fit, named), 48))
        handles, names = axes.get_legend_handles_labels()
        legend |= dict(zip(names, handles, strict=True))
    columns = min(5, int(figure.get_figwidth() / 1.7))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=columns, fontsize=8)
    return figure
