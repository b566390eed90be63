"""The figure of a concatenated code: its threshold against q, then its simulated levels beside the composed fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecsim_qudit.analysis.power_law import concatenated
from qecsim_qudit.analysis.rate_plots import P_LABEL, draw_rates, mark_threshold, rate_label, thresholds_panel
from qecsim_qudit.analysis.style import groups, look, panels, plain, varying
from qecsim_qudit.analysis.words import label

_RUN_KEYS = ("distance", "levels", "rounds", "method", "prior_p", "max_shots", "max_errors", "relative_error")


def _first_level(fits: pd.DataFrame, family: Any, keys: Sequence[str]) -> Any:
    """The fit to compose: level 1 of the same code and noise, from a curve of its own if there is one."""
    rows = fits[(fits["levels"] == 1) & fits["b"].notna()]
    rows = rows[[label(row, keys) == label(family, keys) for _, row in rows.iterrows()]] if len(rows) else rows
    return rows.sort_values("p_max", kind="stable").iloc[0] if len(rows) else None


def _levels(axes: Axes, rows: pd.DataFrame, first: Any) -> None:
    rows = rows[rows["p"] > 0]
    if rows.empty:
        return
    wide = np.linspace(rows["p"].min(), rows["p"].max(), 200)
    for curve in groups(rows.sort_values("levels", kind="stable"), ["levels"]):
        level = int(curve["levels"].iloc[0])
        draw_rates(axes, curve, label=f"level {level}", **look(level - 1))
        if first is not None:
            composed = concatenated(first["a"], first["b"], wide, level)
            axes.plot(
                wide, np.where(composed < 1, composed, np.nan), "--", color=look(level - 1)["color"], linewidth=0.9
            )
    if first is not None:
        axes.plot([], [], "k--", linewidth=0.9, label="level 1's fit, composed")
    lowest = rows["ler"].where(rows["ler"] > 0, rows["ler_high"]).min()
    axes.set(xlabel=P_LABEL, ylabel=rate_label(rows), yscale="log", ylim=(max(lowest, 1e-300) / 2, 1))


def concatenation_figure(
    table: pd.DataFrame, fits: pd.DataFrame, thresholds: pd.DataFrame, keys: Sequence[str], title: str
) -> Figure:
    keys = [key for key in keys if key not in _RUN_KEYS]
    summary = thresholds["dimension"].nunique() > 1
    figure, grid = panels(len(thresholds) + summary, title, legend=0.5)
    legend: dict[str, Any] = {}
    firsts = [_first_level(fits, family, keys) for _, family in thresholds.iterrows()]
    if summary:
        axes = grid.pop(0)
        thresholds_panel(axes, thresholds, keys)
        if points := [
            (fit["dimension"], fit["threshold"]) for fit in firsts if fit is not None and fit["threshold"] > 0
        ]:
            axes.plot(
                *zip(*points, strict=True),
                "k--",
                marker="D",
                fillstyle="none",
                linewidth=0.9,
                label="extrapolated threshold",
            )
            axes.legend()
    for axes, (_, family), first in zip(grid, thresholds.iterrows(), firsts, strict=False):
        _levels(axes, table[table["family"] == family["family"]], first)
        handles, names = axes.get_legend_handles_labels()
        legend |= dict(zip(names, handles, strict=True))
        found = mark_threshold(axes, family)
        name = label(family, varying(thresholds, keys) or ["code", "dimension", "decoder"])
        axes.set_title(plain(f"{name}: {found}", 48))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=int(figure.get_figwidth() / 1.5))
    return figure
