"""A benchmarking study's figure."""

import pandas as pd
from matplotlib.figure import Figure

from qecsim_qudit.analysis.decay_plots import decay_figure
from qecsim_qudit.study.benchmarking.results import COLUMNS
from qecsim_qudit.study.outline import Drawing


def draw(tables: dict[str, pd.DataFrame], drawing: Drawing) -> Figure:
    return decay_figure(tables["fidelity.csv"], tables.get("breakeven.csv"), COLUMNS, drawing.title, drawing.p)
