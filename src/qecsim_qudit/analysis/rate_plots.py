"""Figures of logical error rates: against p, against the dimension, and for a code family."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecsim_qudit.analysis.intervals import depolarizing_hashing_bound, hashing_bound
from qecsim_qudit.analysis.style import LINES, error_bars, groups, look, panels, plain, varying
from qecsim_qudit.analysis.words import label

P_LABEL = "physical error rate $p$"
_UNSEEN = "only an upper limit"
_COUNTED = {"Z": ", logical Z alone", "X": ", logical X alone", "both": ", any logical error"}


def rate_label(rows: pd.DataFrame) -> str:
    """Says what the rate counts, if that is the same for all the rows. Otherwise the legend does."""
    bases = rows["basis"].unique()
    return "$P_L$" + _COUNTED[bases[0]] if len(bases) == 1 and bases[0] in _COUNTED else "logical error rate $P_L$"


def draw_rates(axes: Axes, rows: pd.DataFrame, x: str = "p", **style: Any) -> None:
    """Points with their intervals on a log scale. A bound, or one with no errors, is a caret at its upper limit."""
    rows = rows[rows[x] > 0].sort_values(x)
    measured = (rows["ler"] > 0) & (rows["ler_is"] != "bound")
    seen, unseen = rows[measured], rows[~measured & (rows["ler_high"] > 0)]
    error_bars(axes, seen[x], seen["ler"], seen["ler_low"], seen["ler_high"], **style)
    axes.plot(unseen[x], unseen["ler_high"], linestyle="none", marker=7, markersize=5, color=style["color"])
    if len(unseen) and _UNSEEN not in axes.get_legend_handles_labels()[1]:
        axes.plot([], [], linestyle="none", marker=7, markersize=5, color="black", label=_UNSEEN)


def log_axes(axes: Axes, rows: pd.DataFrame) -> None:
    rows = rows[(rows["p"] > 0) & (rows["ler_high"] > 0)]
    axes.set(xlabel=P_LABEL, ylabel=rate_label(rows), **({"xscale": "log", "yscale": "log"} if len(rows) else {}))


def break_even_line(axes: Axes, low: float, high: float) -> None:
    axes.plot([low, high], [low, high], color="black", linestyle=":", linewidth=1, label="$P_L = p$")


def rates_figure(table: pd.DataFrame, keys: Sequence[str], title: str) -> Figure:
    """A colour for each dimension or distance, a line style for each decoder, and a panel for anything else."""
    keys = varying(table, keys)
    colour = next(([key] for key in ("distance", "levels", "dimension") if key in keys), keys[:1])
    inner = list(dict.fromkeys([*colour, *(key for key in keys if key in ("decoder", "method", "flags"))]))
    outer = [key for key in keys if key not in inner]
    parts = groups(table, outer)
    figure, grid = panels(len(parts), title)
    for axes, part in zip(grid, parts, strict=False):
        for shade, family in enumerate(groups(part, colour)):
            for dash, curve in enumerate(groups(family, inner)):
                name = plain(label(curve.iloc[0], inner or ["code", "dimension", "decoder"]))
                hollow = {"markerfacecolor": "white"} if dash % 2 else {}
                draw_rates(axes, curve, label=name, linestyle=LINES[dash % len(LINES)], **look(shade), **hollow)
        if (part["p"] > 0).any():
            break_even_line(axes, part["p"][part["p"] > 0].min(), part["p"].max())
        log_axes(axes, part)
        axes.set_title(plain(label(part.iloc[0], outer), 48))
        axes.legend()
    return figure


def per_round_figure(table: pd.DataFrame, keys: Sequence[str], title: str) -> Figure:
    """The error of one round, with a curve for each code and a panel for each dimension."""
    inner = [key for key in ("code", "distance", "copies", "levels", "decoder", "rounds") if key in table]
    outer = [key for key in varying(table, keys) if key not in inner]
    table = table.assign(**{f"ler{end}": table[f"ler_per_round{end}"] for end in ("", "_low", "_high")})
    parts = groups(table, outer)
    figure, grid = panels(len(parts), title)
    for axes, part in zip(grid, parts, strict=False):
        named = [key for key in inner if key in ("code", "copies") or (key != "rounds" and part[key].nunique() > 1)]
        for shade, curve in enumerate(groups(part, inner)):
            style = (
                {"linestyle": "--", "markerfacecolor": "white"}
                if "copies" in part and curve["copies"].notna().all()
                else {}
            )
            draw_rates(axes, curve, label=plain(label(curve.iloc[0], named)), **look(shade), **style)
        log_axes(axes, part)
        axes.set(
            title=plain(label(part.iloc[0], outer), 48), ylabel=rate_label(part).replace("$P_L$", "$P_L$ per round")
        )
        axes.legend()
    return figure


def thresholds_figure(thresholds: pd.DataFrame, keys: Sequence[str], title: str) -> Figure:
    """The families' thresholds against the first noise key that is swept, with a panel for each kind of noise."""
    keys = [key for key in varying(thresholds, keys) if key not in ("distance", "rounds", "channel")]
    across = next((key for key in keys if key == "bias" or key.endswith(("_share", "_scale"))), "dimension")
    outer = [key for key in keys if key == "noise"]
    inner, parts = [key for key in keys if key not in (across, *outer)], groups(thresholds, outer)
    figure, grid = panels(len(parts), title)
    for axes, part in zip(grid, parts, strict=False):
        for index, rows in enumerate(groups(part.sort_values(across, kind="stable"), inner)):
            values = (rows[column] for column in (across, "threshold", "threshold_low", "threshold_high"))
            error_bars(axes, *values, label=plain(label(rows.iloc[0], inner or ["code"])), **look(index))
        axes.set(
            xlabel=across.replace("_", " "),
            ylabel="threshold",
            title=plain(label(part.iloc[0], ["noise", "basis"]), 48),
        )
        axes.set_xscale("log" if across == "bias" and part[across].min() > 0 else "linear")
        axes.set_ylim(bottom=0)
        axes.legend(ncols=1 + (len(groups(part, inner)) > 3))
    return figure


def dimension_figure(table: pd.DataFrame, keys: Sequence[str], title: str) -> Figure:
    """The decoders side by side against the dimension, with a panel for each p."""
    outer = [key for key in varying(table, keys) if key not in ("dimension", "decoder", "method", "rounds", "basis")]
    outer += varying(table, ["basis"])
    parts, decoders = groups(table, [*outer, "p"]), list(dict.fromkeys(table["decoder"]))
    figure, grid = panels(len(parts), title)
    for axes, part in zip(grid, parts, strict=False):
        for curve in groups(part, ["decoder", *varying(part, ["rounds"])]):
            index = decoders.index(curve["decoder"].iloc[0])
            name = plain(label(curve.iloc[0], ["decoder", *varying(part, ["rounds"])]))
            draw_rates(axes, curve, "dimension", label=name, linestyle=LINES[index % len(LINES)], **look(index))
        axes.set(xlabel="dimension $q$", ylabel=rate_label(part), xticks=sorted(set(part["dimension"])))
        axes.set_ylim(bottom=0)
        axes.set_title(plain(label(part.iloc[0], [*outer, "p"]), 40))
        axes.legend()
    return figure


def thresholds_panel(axes: Axes, thresholds: pd.DataFrame, keys: Sequence[str]) -> None:
    others = [key for key in varying(thresholds, keys) if key != "dimension"]
    for index, rows in enumerate(groups(thresholds.sort_values("dimension", kind="stable"), others)):
        name = plain(label(rows.iloc[0], others) or f"threshold with {rows['decoder'].iloc[0]}")
        values = (rows[column] for column in ("dimension", "threshold", "threshold_low", "threshold_high"))
        error_bars(axes, *values, label=name, **look(index))
    dimensions = sorted(set(thresholds["dimension"]))
    plain_capacity = (thresholds["noise"] == "code_capacity") & (thresholds.get("idle_scale", 1) == 1)
    depolarizing = (thresholds["channel"] == "depolarizing") & (thresholds["convention"] == "total")
    for bound, applies in (
        (hashing_bound, thresholds["channel"].isin(["flip", "phase"])),
        (depolarizing_hashing_bound, depolarizing),
    ):
        if (plain_capacity & applies).all():
            axes.plot(dimensions, list(map(bound, dimensions)), "k:", marker="_", markersize=12, label="hashing bound")
    axes.set(xlabel="dimension $q$", ylabel="threshold", xticks=dimensions, title="Threshold against the dimension")
    axes.set_ylim(bottom=0)
    axes.legend()


def mark_threshold(axes: Axes, fit: Any) -> str:
    """Draw a family's threshold, and return it in words."""
    if not np.isfinite(fit["threshold"]):
        return "threshold withheld"
    axes.axvline(fit["threshold"], color="black", linewidth=0.8)
    axes.axvspan(fit["threshold_low"], fit["threshold_high"], color="0.85", zorder=0)
    return f"threshold {100 * fit['threshold']:.3g}%"


def family_figure(table: pd.DataFrame, thresholds: pd.DataFrame, keys: Sequence[str], title: str) -> Figure:
    """The curves of each family with their threshold, after a panel of thresholds against the dimension."""
    keys = [key for key in keys if key not in ("distance", "rounds")]
    summary = thresholds["dimension"].nunique() > 1
    figure, grid = panels(len(thresholds) + summary, title)
    if summary:
        thresholds_panel(grid.pop(0), thresholds, keys)
    for axes, (_, fit) in zip(grid, thresholds.iterrows(), strict=False):
        part = table[table["family"] == fit["family"]]
        size = varying(part, ["distance", "levels"])
        for index, curve in enumerate(groups(part.sort_values(size), size)):
            draw_rates(axes, curve, label=label(curve.iloc[0], size), **look(index))
        if part["p"].max() > 5 * part["p"].min():
            log_axes(axes, part)
        else:
            axes.set(xlabel=P_LABEL, ylabel=rate_label(part))
            axes.locator_params(axis="x", nbins=5)
        name = label(fit, varying(thresholds, keys) or ["code", "dimension", "decoder"])
        axes.set_title(plain(f"{name}: {mark_threshold(axes, fit)}", 48))
        axes.legend()
    return figure
