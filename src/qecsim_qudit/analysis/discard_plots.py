"""The figure of the rate among the kept shots, against the share that was discarded."""

import math
from collections.abc import Sequence
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecsim_qudit.analysis.marks import PER, draw_rates, rate_label
from qecsim_qudit.analysis.style import LINES, Panel, figure_of, groups, look, plain, varying
from qecsim_qudit.analysis.words import NAMING_KEYS, label

_COLOUR_KEYS = ("distance", "levels", "p", "dimension", "decoder")  # the first of these that varies gets the colours


def _share_axis(axes: Axes, shares: pd.Series) -> None:
    """Logarithmic, but for a linear stretch that takes in 0."""
    axes.set_xlabel("share of shots discarded, the least sure first")
    positive = shares[shares > 0]
    if positive.empty:
        axes.set_xticks([0])
        return
    lowest_decade = 10.0 ** math.floor(math.log10(positive.min()))
    axes.set_xscale("symlog", linthresh=lowest_decade, linscale=0.6)
    axes.set_xlim(-0.15 * lowest_decade, min(1, 2 * positive.max()))


def _panel(axes: Axes, rows: pd.DataFrame, colour_keys: list[str], line_keys: list[str], title: str) -> None:
    axes.set(yscale="log", ylabel=rate_label(rows.assign(**{PER: "kept shot"})))
    _share_axis(axes, rows["discarded"])
    for shade, same_colour in enumerate(groups(rows, colour_keys)):
        for dash, series in enumerate(groups(same_colour, line_keys)):
            style = look(shade) | {"linestyle": LINES[dash % len(LINES)]}
            if dash % 2:
                style["markerfacecolor"] = "white"
            name = label(series.iloc[0], colour_keys + line_keys or [*NAMING_KEYS, "p"])
            draw_rates(axes, series, "discarded", label=plain(name), **style)
    axes.set_title(plain(title, 48))
    axes.legend()


def discard_figure(table: pd.DataFrame, keys: Sequence[str], title: str) -> Figure:
    """From discard.csv: a colour for each distance or p, a line style for each decoder, and panels for the rest."""
    keys = varying(table, [*keys, "p"])
    if "distance" in keys and "rounds" in keys and table.groupby("distance")["rounds"].nunique().max() == 1:
        keys.remove("rounds")  # they just follow the distance
    colour_keys = [key for key in _COLOUR_KEYS if key in keys][:1]
    line_keys = [key for key in keys if key == "decoder" and key not in colour_keys]
    panel_keys = [key for key in keys if key not in colour_keys + line_keys]
    panels: list[Panel] = []
    for rows in groups(table, panel_keys):
        heading = label(rows.iloc[0], panel_keys)
        panels.append(partial(_panel, rows=rows, colour_keys=colour_keys, line_keys=line_keys, title=heading))
    return figure_of(panels, title)
