"""A memory study's figure."""

import pandas as pd
from matplotlib.figure import Figure

from qecsim_qudit.analysis import rate_plots
from qecsim_qudit.analysis.concatenation_plots import concatenation_figure
from qecsim_qudit.analysis.threshold_plots import threshold_figure
from qecsim_qudit.study.outline import Drawing


def draw(tables: dict[str, pd.DataFrame], drawing: Drawing) -> Figure:
    table, title = tables["ler.csv"], drawing.title
    keys = [key for key in table.columns[: table.columns.get_loc("p")] if key != "prior_p" or table[key].nunique() > 1]
    if drawing.plot == "threshold":
        return threshold_figure(table, tables["fits.csv"], tables.get("windows.csv"), keys, title)
    if drawing.plot == "family":
        return rate_plots.family_figure(table, tables["thresholds.csv"], keys, title)
    if drawing.plot == "thresholds":
        return rate_plots.thresholds_figure(tables["thresholds.csv"], keys, title)
    if drawing.plot == "per_round":
        return rate_plots.per_round_figure(table, keys, title)
    if drawing.plot == "concatenation":
        return concatenation_figure(table, tables["fits.csv"], tables["thresholds.csv"], keys, title)
    return (rate_plots.dimension_figure if drawing.plot == "dimension" else rate_plots.rates_figure)(table, keys, title)
