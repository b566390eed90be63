"""A validation's figure. There is none of one that failed."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qecsim_qudit.analysis.style import groups, look, panels
from qecsim_qudit.study.outline import Drawing
from qecsim_qudit.support.errors import InputError


def draw(tables: dict[str, pd.DataFrame], drawing: Drawing) -> Figure:
    table, samples = tables["validation.csv"], tables.get("p_values.csv")
    if failed := (table["verdict"] != "pass").sum():
        raise InputError(f"the simulator fails {failed} row(s) of validation.csv. Do not trust it until you know why.")
    figure, (left, *others) = panels(1 if samples is None else 2, drawing.title)
    for index, rows in enumerate(groups(table, ["test"])):
        left.plot(rows["dimension"], rows["max_tvd"], linestyle="none", label=rows["test"].iloc[0], **look(index))
        left.axhline(rows["paper_bound"].iloc[0], color="black", linestyle=":", linewidth=0.8)
    left.set(xlabel="dimension", ylabel="largest total variation distance", yscale="log")
    left.set_title("Dotted: the paper's bounds")
    left.legend(loc="center left")
    for right in others:
        for index, rows in enumerate(groups(samples, ["test"])):
            values = np.sort(rows["p_value"][rows["p_value"] < 1])
            shares = np.arange(1, len(values) + 1) / len(values)
            right.plot(values, shares, label=rows["test"].iloc[0], markevery=0.1, **look(index))
        right.plot([0, 1], [0, 1], "k:", linewidth=0.8, label="uniform")
        right.set(xlabel="p-value under Cirq's exact law", ylabel="share of samples below it")
        right.set_title("Circuits with random outcomes")
        right.legend()
    return figure
