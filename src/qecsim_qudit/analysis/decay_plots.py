"""Figures of randomized benchmarking."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecsim_qudit.analysis.marks import P_LABEL
from qecsim_qudit.analysis.style import error_bars, groups, look, panels, plain, varying
from qecsim_qudit.analysis.words import label
from qecsim_qudit.experiments.benchmarking import BARE


class _Series:
    """One colour and one name for each protocol, across panels and methods."""

    def __init__(self, table: pd.DataFrame, keys: Sequence[str]) -> None:
        encoded = table[table["code"] != BARE]
        self.own = [key for key in varying(encoded, keys) if key != "method"] or ["checks"]
        self.shared = varying(table[table["code"] == BARE], [key for key in keys if key != "method"])
        self.keys = [key for key in keys if key != "method"]
        self.names = list(dict.fromkeys(self.name(row) for _, row in table.drop_duplicates(self.keys).iterrows()))

    def name(self, row: Any) -> str:
        text = label(row, self.shared if row["code"] == BARE else self.own)
        return plain(", ".join(filter(None, ["bare qudit" if row["code"] == BARE else "", text])))

    def look(self, rows: pd.DataFrame) -> dict[str, Any]:
        return look(self.names.index(self.name(rows.iloc[0])))


def _against_depth(axes: Axes, rows: pd.DataFrame, series: _Series, column: str) -> None:
    both = rows["method"].nunique() > 1
    for curve in groups(rows.sort_values("depth", kind="stable"), [*series.keys, "method"]):
        style, name = series.look(curve), series.name(curve.iloc[0])
        depth, mean, spread = curve["depth"], curve[column], curve[f"{column}_spread"].fillna(0)
        low, high = np.maximum(mean - spread, mean / 10 if column == "acceptance" else 0), np.minimum(mean + spread, 1)
        if curve["method"].iloc[0] == "exact":
            axes.plot(depth, mean, label=name + (", exact" if both else ""), **style | ({"marker": ""} if both else {}))
            axes.fill_between(depth, low, high, color=style["color"], alpha=0.15, linewidth=0)
            continue
        line = "none" if both else "-"
        error_bars(axes, depth, mean, low, high, label=name + (", sampled" if both else ""), linestyle=line, **style)
        if column == "fidelity":
            axes.plot(depth, curve["floor"], color=style["color"], linestyle=":", linewidth=0.8)
    if column == "fidelity" and (rows["method"] == "sampled").any():
        axes.plot([], [], "k:", linewidth=0.8, label="sampling floor")
    axes.set(xlabel="depth $D$", ylabel=column, title=f"{column.capitalize()} at $p$ = {rows['p'].iloc[0]:.3g}")
    axes.locator_params(axis="x", integer=True)
    if column == "acceptance" and (rows[column] > 0).any():
        axes.set_yscale("log")
    axes.legend()


def _against_p(axes: Axes, rows: pd.DataFrame, series: _Series, column: str) -> None:
    rows = rows[rows["p"] > 0].assign(infidelity=lambda frame: 1 - frame["fidelity"])
    for curve in groups(rows.sort_values("p", kind="stable"), [*series.keys, "method"]):
        if len(curve) > 1:
            every = max(1, len(curve) // 10)
            values = curve[column].where(curve[column] > 0)
            axes.plot(curve["p"], values, label=series.name(curve.iloc[0]), markevery=every, **series.look(curve))
    name = "1 - fidelity" if column == "infidelity" else column
    axes.set(xscale="log", xlabel=P_LABEL, ylabel=name, title=f"{name.capitalize()} at depth {rows['depth'].iloc[0]}")
    if (rows[column] > 0).any():
        axes.set_yscale("log")
    axes.legend()


def _break_even(axes: Axes, rows: pd.DataFrame, series: _Series) -> None:
    for place, (index, row) in enumerate(rows.iterrows()):
        error_bars(axes, [place], [row["p"]], [row["p_low"]], [row["p_high"]], **series.look(rows.loc[[index]]))
        if np.isfinite(row["p"]):
            text = f"{row['acceptance']:.1e}"
            axes.annotate(text, (place, row["p"]), xytext=(0, 9), textcoords="offset points", ha="center", size=7)
    axes.set_xticks(range(len(rows)), [series.name(row) for _, row in rows.iterrows()], rotation=30, ha="right")
    axes.set(ylabel="break-even $p$", xlim=(-0.6, len(rows) - 0.4), ylim=(0, 1.2 * rows["p"].max()))
    axes.set_title(f"Where encoding stops paying, at depth {rows['depth'].iloc[0]}\n(labels: the acceptance there)")


def decay_figure(
    table: pd.DataFrame, even: pd.DataFrame | None, keys: Sequence[str], title: str, p: float | None
) -> Figure:
    """Fidelity and acceptance against depth near p (default: the highest), against p, and the break-even."""
    series, deepest = _Series(table, keys), table["depth"].max()
    top = table["p"].max() if p is None else min(table["p"], key=lambda value: abs(value - p))
    swept = table[table["p"] > 0].groupby([*keys, "depth"], dropna=False)["p"].nunique().max() > 1
    encoded = table["code"] != BARE
    draws: list[tuple[Any, ...]] = []
    if table["depth"].nunique() > 1 or not swept:
        draws.append((_against_depth, table[table["p"] == top], series, "fidelity"))
        draws.append((_against_depth, table[(table["p"] == top) & encoded], series, "acceptance"))
    if swept:
        draws.append((_against_p, table[table["depth"] == deepest], series, "infidelity"))
        draws.append((_against_p, table[(table["depth"] == deepest) & encoded], series, "acceptance"))
    if even is not None and len(series.names) > 3 and even["p"][even["depth"] == deepest].notna().any():
        draws.append((_break_even, even[even["depth"] == deepest], series))
    draws = [draw for draw in draws if len(draw[1])]
    figure, grid = panels(len(draws), title)
    for axes, (function, *arguments) in zip(grid, draws, strict=True):
        function(axes, *arguments)
    return figure
