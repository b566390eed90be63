"""A timing study's figure."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from qecsim_qudit.analysis.style import error_bars, groups, look, panels, varying
from qecsim_qudit.analysis.words import label
from qecsim_qudit.experiments.timing import WORKLOADS
from qecsim_qudit.study.outline import Drawing

_NAMES = {
    "tableau": "qecsim-qudit tableau",
    "sdim_tableau": "sdim tableau",
    "cirq": "Cirq",
    "frames": "qecsim-qudit frames",
    "sdim_frames": "sdim frames",
    "model": "qecsim-qudit error model",
    "sdim_model": "sdim error model",
}


def draw(tables: dict[str, pd.DataFrame], drawing: Drawing) -> Figure:
    table = tables["timings.csv"]
    parts = groups(table, ["workload", "dimension"])
    figure, grid = panels(len(parts), drawing.title)
    legend: dict[str, Any] = {}
    for axes, part in zip(grid, parts, strict=False):
        for rows in groups(part, ["simulator"]):
            name, timed = rows["simulator"].iloc[0], rows[rows["status"] == "ok"]
            style = look(list(_NAMES).index(name)) | {"linestyle": "--" if name.startswith(("sdim", "cirq")) else "-"}
            error_bars(
                axes, timed["value"], timed["seconds"], timed["fastest"], timed["slowest"], label=_NAMES[name], **style
            )
            capped = rows[rows["status"].str.startswith("over")]
            axes.plot(
                capped["value"],
                capped["time_cap"],
                linestyle="none",
                markersize=8,
                fillstyle="none",
                **look(list(_NAMES).index(name)),
            )
        if part["status"].str.startswith("over").any():
            axes.plot(
                [],
                [],
                linestyle="none",
                marker="o",
                markersize=8,
                fillstyle="none",
                color="black",
                label="hollow: stopped at the cap",
            )
        wide = part["value"].min() > 0 and part["value"].max() >= 50 * part["value"].min()
        axes.set(
            xlabel=WORKLOADS[part["workload"].iloc[0]].axis,
            ylabel="seconds",
            yscale="log",
            xscale="log" if wide else "linear",
        )
        if not wide:
            axes.locator_params(axis="x", integer=True)
        axes.set_title(label(part.iloc[0], [*varying(table, ["workload"]), "dimension"]))
        handles, names = axes.get_legend_handles_labels()
        legend |= dict(zip(names, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=3 if len(parts) == 1 else 4)
    return figure
