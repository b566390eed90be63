"""The figure of single codes: pseudo-thresholds first, then the measured curves, then what is only extrapolated."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecsim_qudit.analysis.marks import break_even_line, break_even_over, draw_rates, log_axes, mark_missing
from qecsim_qudit.analysis.power_law import concatenated
from qecsim_qudit.analysis.style import COLOURS, error_bars, groups, look, panels, plain, varying
from qecsim_qudit.analysis.words import label

_DECADES = 12  # how far below the data a panel reaches to show an extrapolated threshold
_LEVEL_LINES = ("--", "-.", (0, (5, 1.5, 1, 1.5, 1, 1.5)))
_TITLE_WIDTH = 46


def _number(value: float) -> str:
    mantissa, exponent = f"{value:.1e}".split("e")
    return rf"${mantissa}\times10^{{{int(exponent)}}}$"


def _pseudo_thresholds(axes: Axes, series: list[pd.DataFrame], names: list[str]) -> None:
    """In units of a power of ten, with each value beside its point."""
    rows = pd.concat(series)
    exponent = math.floor(math.log10(rows["crossing"].max()))
    unit = 10.0**exponent
    for index, (fits, name) in enumerate(zip(series, names, strict=True)):
        q, (value, low, high) = fits["dimension"], (fits[f"crossing{end}"] / unit for end in ("", "_low", "_high"))
        error_bars(axes, q, value, low, high, label=plain(name, 40), **look(index) | {"markersize": 5})
        for x, y in zip(q, value, strict=True) if len(series) <= 2 else ():
            axes.annotate(f"{y:.2g}", (x, y), xytext=(3, -12), textcoords="offset points")
        if fits["published"].notna().any():
            axes.plot(
                q, fits["published"] / unit, "x", color="0.35", label=None if index else "published extrapolation"
            )
    top = 1.2 * np.nanmax(rows[["crossing_high", "published"]].to_numpy(float)) / unit
    axes.set(xlabel="dimension $q$", ylabel=f"pseudo-threshold / $10^{{{exponent}}}$", ylim=(0, top))
    axes.set(xticks=sorted(set(rows["dimension"])), title="Pseudo-threshold, where $P_L = p$")
    axes.margins(x=0.1)
    axes.legend(loc="lower right")


def _measured(axes: Axes, table: pd.DataFrame, fits: pd.DataFrame, name: str, shades: list[int]) -> None:
    rows = table[table["curve"].isin(fits["curve"])]
    log_axes(axes, rows)
    for _, fit in fits.iterrows():
        style = look(shades.index(fit["dimension"]))
        draw_rates(axes, rows[rows["curve"] == fit["curve"]], label=label(fit, ["dimension"]), **style)
    break_even_over(axes, rows)
    if fits["crossing"].notna().any():
        axes.plot(*[fits["crossing"]] * 2, "ko", markersize=7, fillstyle="none", zorder=5, label="pseudo-threshold")
    axes.set_title(plain(f"Measured: {name}", _TITLE_WIDTH))
    axes.legend(loc="lower right")


def _composed(axes: Axes, table: pd.DataFrame, fit: pd.Series, name: str) -> None:
    """The Sdim paper's figure: the fit, composed with itself for each level."""
    rows = table[table["curve"] == fit["curve"]]
    log_axes(axes, rows)
    lowest = rows["p"][rows["p"] > 0].min()
    marks = [value for value in (fit["threshold"], fit["published"]) if value > lowest * 10.0**-_DECADES]
    left = min([lowest / 1.5, *(value / 8 for value in marks)])
    right = min(1.0, 1.5 * max([rows["p"].max(), *marks]))
    draw_rates(axes, rows, linestyle="none", label="data", zorder=4, **look(0))
    break_even_line(axes, left, right)
    axes.axvspan(fit["p_min"], fit["p_max"], color="#FBEFD5", zorder=0, label="fit window")
    wide = np.geomspace(left, right, 300)
    for level, line in enumerate(_LEVEL_LINES, 1):
        rates = concatenated(fit["a"], fit["b"], wide, level)
        words = f"fit, $b$ = {fit['b']:.2f}" if level == 1 else f"composed, level {level}"
        axes.plot(
            wide,
            np.where((rates > 0) & (rates < 1), rates, np.nan),
            color=COLOURS[level],
            linestyle=line,
            linewidth=1,
            label=words,
        )
    axes.plot(
        *[fit["threshold"]] * 2,
        "D",
        color="0.35",
        fillstyle="none",
        markersize=5,
        label=f"extrapolated\nthreshold {_number(fit['threshold'])}",
    )
    if np.isfinite(fit["published"]):
        axes.plot(
            *[fit["published"]] * 2, "x", color="0.35", markersize=5, label=f"published {_number(fit['published'])}"
        )
    heights = rows["ler"].where(rows["ler"] > 0, rows["ler_high"])
    floor = min(left, heights[heights > 0].min())
    axes.set(xlim=(left, right), ylim=(floor**1.4, 1.5))  # the room below the diagonal is the legend's
    axes.set_title(plain(f"Extrapolated: {name}", _TITLE_WIDTH))
    axes.legend(loc="lower right", fontsize=7, labelspacing=0.25, borderaxespad=0.1)


def _scan(axes: Axes, windows: pd.DataFrame, keys: Sequence[str], shades: list[int]) -> None:
    named = varying(windows, keys) or ["dimension"]
    bottom = max(-40, math.floor(1.1 * math.log10(windows["threshold"].min())) - 1)
    for index, rows in enumerate(groups(windows, ["curve"])):
        style = look(shades.index(rows["dimension"].iloc[0]) if named == ["dimension"] else index)
        limits = (np.log10(np.maximum(rows[f"threshold{end}"], 1e-300)) for end in ("", "_low", "_high"))
        error_bars(axes, rows["p_max"], *limits, label=plain(label(rows.iloc[0], named)), **style)
        unseen = ~(rows["threshold"] >= 10.0**bottom)
        mark_missing(axes, rows["p_max"][unseen], "none, or off the scale", style["color"])
    axes.set_ylim(bottom, 0)
    axes.set(xscale="log", xlabel="top of the fit window", ylabel=r"$\log_{10}$ extrapolated threshold")
    axes.set_xlim(windows["p_max"].min() / 2, windows["p_max"].max() * 1.5)
    axes.set_title("The extrapolation against its window")
    axes.legend(loc="lower right")


def threshold_figure(
    table: pd.DataFrame, fits: pd.DataFrame, windows: pd.DataFrame | None, keys: Sequence[str], title: str
) -> Figure:
    """Curves that differ only in dimension share a panel, and the composed fit is drawn for the largest of them."""
    others = [key for key in varying(fits, keys) if key not in ("dimension", "prior_p")]
    series = [rows.sort_values("dimension", kind="stable") for rows in groups(fits, others)]
    named = [key for key in others if key not in ("method", "basis") or len(others) == 1] or ["code", "decoder"]
    crossing = [rows for rows in series if rows["crossing"].notna().any()]
    shades = sorted(set(fits["dimension"]))
    draws: list[Callable[[Axes], None]] = []
    if any(len(rows) > 1 for rows in crossing):
        names = [label(rows.iloc[0], [*named, "basis"]) for rows in crossing]
        draws.append(functools.partial(_pseudo_thresholds, series=crossing, names=names))
    for rows in sorted(series, key=lambda rows: rows["crossing"].isna().all()):
        crosses, extrapolated = rows["crossing"].notna().any(), rows[rows["threshold"].notna()]
        measured = crosses or not crossing or extrapolated.empty
        if measured:
            draws.append(
                functools.partial(_measured, table=table, fits=rows, name=label(rows.iloc[0], named), shades=shades)
            )
        if len(extrapolated) and (len(series) == 1 or not crosses):
            fit = extrapolated.iloc[-1]
            name = label(fit, ["dimension", *named])
            if not measured and len(rows) > 1:
                left_out = rows["dimension"][rows["curve"] != fit["curve"]]
                name += f" (ler.csv also has q = {', '.join(map(str, left_out))})"
            draws.append(functools.partial(_composed, table=table, fit=fit, name=name))
    if windows is not None and windows["threshold"].notna().any():
        draws.append(functools.partial(_scan, windows=windows, keys=keys, shades=shades))
    figure, grid = panels(len(draws), title)
    for axes, draw in zip(grid, draws, strict=False):
        draw(axes)
    return figure
