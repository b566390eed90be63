"""The one style of every figure. Colours are Okabe and Ito's, and no series is told apart by colour alone."""

import io
import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from qecsim_qudit.analysis.finishing import place_legends, share_axes
from qecsim_qudit.support.figures import ShownFigure
from qecsim_qudit.support.files import write_atomic

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#7F7F7F")
MARKERS = "os^Dp<P>Xh*"  # none points down, as the mark of an upper limit does
LINES = ("-", "--", ":", "-.")
MAX_PANELS = 24
Panel = Callable[[Axes], None]  # draws one panel on the axes that it is given
_COLUMNS = {4: 2, 5: 3, 6: 3, 9: 3}  # by the number of panels, where fewer than the most fill the grid better
_MOST_COLUMNS = 4
_UNBROKEN_EQUALS = "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"
_LONGEST_TITLE = 300
_LETTERS_AN_INCH = 12
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 7.5,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 160,
    "text.usetex": False,
}


def look(index: int) -> dict[str, Any]:
    """The colour and the marker of the series with this number."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def line_look(shade: int, dash: int) -> dict[str, Any]:
    """The look of a series with this colour and this kind of line. Two differ even if each has a single point."""
    marker = MARKERS[(shade + dash // 2) % len(MARKERS)]
    style = look(shade) | {"marker": marker, "linestyle": LINES[dash % len(LINES)]}
    return style | {"markerfacecolor": "white"} if dash % 2 else style


def plain(text: object, width: int = 0) -> str:
    """Text that Matplotlib shows as it is, not as mathematics, in lines of this width if one is given."""
    lines = str(text)
    if width:
        lines = textwrap.fill(lines.replace(" = ", _UNBROKEN_EQUALS), width).replace(_UNBROKEN_EQUALS, " = ")
    return lines.replace("$", r"\$")


def varying(table: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The keys that have several values in the table. An empty cell counts as a value."""
    return [key for key in keys if key in table and table[key].nunique(dropna=False) > 1]


def groups(table: pd.DataFrame, keys: Sequence[str]) -> list[pd.DataFrame]:
    """The rows that share the keys' values, in order of first appearance."""
    if not keys:
        return [table]
    return [part for _, part in table.groupby(list(keys), sort=False, dropna=False)]


def panels(count: int, title: str, columns: int = 0) -> tuple[ShownFigure, list[Axes]]:
    """A figure of `count` panels, or MAX_PANELS if that is fewer."""
    shown = min(max(count, 1), MAX_PANELS)
    columns = min(shown, columns or _COLUMNS.get(shown, _MOST_COLUMNS))
    rows = math.ceil(shown / columns)
    width = max(5.2, 3.6 * columns)
    margin = 0.8 if shown == 1 else 0.3
    height = 3.3 * rows + margin
    figure = ShownFigure(figsize=(width, height), layout="constrained")
    title = title[:_LONGEST_TITLE]
    if shown < count:
        title += f" (the first {shown} of {count} panels)"
    figure.suptitle(plain(title, int(_LETTERS_AN_INCH * width)), size=10)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(shown)]


def figure_of(drawings: Sequence[Panel], title: str) -> Figure:
    """A figure of these panels, with shared axes and legends. If it cannot hold them all, its title says so."""
    figure, grid = panels(len(drawings), title)
    for axes, draw in zip(grid, drawings, strict=False):
        draw(axes)
    share_axes(grid)
    place_legends(figure)
    return figure


def error_bars(axes: Axes, x: Any, y: Any, low: Any, high: Any, **style: Any) -> None:
    x, y, low, high = (np.asarray(values, np.float64) for values in (x, y, low, high))
    gaps = np.nan_to_num(np.maximum([y - low, high - y], 0))
    axes.errorbar(x, y, gaps, elinewidth=0.8, capsize=1.5, **style)


def _label_if_it_starts(value: float, position: float, digits: tuple[str, ...]) -> str:
    """Only the minor ticks that start with one of these digits get a label."""
    return f"{value:g}" if f"{value:e}".startswith(digits) else ""


def thin_tick_labels(figure: Figure) -> None:
    """Label a short logarithmic x axis in plain numbers, since Matplotlib's own minor labels would collide."""
    for axes in figure.axes:
        if axes.get_xscale() != "log":
            continue
        low, high = axes.get_xlim()
        if high < 30 * low:
            axes.xaxis.set_major_formatter("{x:g}")
            digits = "3" if high > 5 * low else "2346" if high > 2.5 * low else "123456789"
            axes.xaxis.set_minor_formatter(FuncFormatter(partial(_label_if_it_starts, digits=tuple(digits))))
        else:
            axes.xaxis.set_minor_formatter("")


def save(figure: Figure, stem: Path) -> None:
    """Write STEM.png and STEM.pdf, with no date in them."""
    for extension, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        buffer = io.BytesIO()
        figure.savefig(buffer, format=extension, metadata=metadata)
        write_atomic(f"{stem}.{extension}", buffer.getvalue())


def styled() -> Any:
    """The context in which figures are drawn and saved, whatever the user's own Matplotlib settings are."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    return mpl.rc_context(defaults | STYLE)
