"""A validation's table and figure."""

from typing import Any

import numpy as np

from qecsim_qudit.study.store import Record, Store
from qecsim_qudit.study.tables import read_rows, write_table
from qecsim_qudit.support.errors import InputError

_FALSE_ALARM = 1e-3  # for the whole table
_PAPER_BOUNDS = {"tableau": 0.2, "frames": 0.02, "channels": 0.02}


def _verdicts(store: Store, row: Record) -> tuple[list[float], list[float]]:
    verdicts = [verdict for name in row["files"] for verdict in store.require(name)["verdicts"]]
    return [tvd for tvd, _ in verdicts], [value for _, values in verdicts for value in values]


def tabulate(store: Store, points: Record) -> None:
    """p_value is the row's least, times its number of tests (Bonferroni)."""
    rows = []
    for row in points["rows"]:
        distances, p_values = _verdicts(store, row)
        p_value, bound = min(1.0, min(p_values) * len(p_values)), _PAPER_BOUNDS[row["test"]]
        rows.append(
            {key: row[key] for key in ("test", "dimension", "qudits")}
            | {"min_depth": min(row["depths"]), "max_depth": max(row["depths"]), "circuits": len(distances)}
            | {"shots": row["shots"], "mean_tvd": float(np.mean(distances)), "max_tvd": max(distances)}
            | {"paper_bound": bound, "within_paper_bound": max(distances) < bound, "p_value": p_value}
            | {"verdict": "pass" if p_value >= _FALSE_ALARM / len(points["rows"]) else "FAIL", "seed": row["seed"]}
        )
    write_table(store.folder / "validation.csv", rows)


def draw(store: Store, points: Record, settings: Record) -> Any:
    from qecsim_qudit.analysis.style import look, panels

    table = store.folder / "validation.csv"
    if failed := sum(row["verdict"] != "pass" for row in read_rows(table)):
        raise InputError(f"the simulator fails {failed} row(s) of {table}. Do not trust it until that is explained.")
    figure, (left, right) = panels(2, settings["title"])
    for index, test in enumerate(dict.fromkeys(row["test"] for row in points["rows"])):
        rows = [(row["dimension"], *_verdicts(store, row)) for row in points["rows"] if row["test"] == test]
        worst = [max(distances) for _, distances, _ in rows]
        left.plot([q for q, _, _ in rows], worst, linestyle="none", label=test, **look(index))
        left.axhline(_PAPER_BOUNDS[test], color="black", linestyle=":", linewidth=0.8)
        p_values = np.sort([value for _, _, values in rows for value in values if value < 1])
        right.plot(p_values, np.arange(1, len(p_values) + 1) / len(p_values), label=test, markevery=0.1, **look(index))
    left.set(
        xlabel="dimension", ylabel="largest total variation distance", yscale="log", title="Dotted: the paper's bounds"
    )
    right.plot([0, 1], [0, 1], "k:", linewidth=0.8, label="uniform")
    right.set(
        xlabel="p-value under Cirq's exact law",
        ylabel="share of samples below it",
        title="Circuits with random outcomes",
    )
    left.legend(loc="center left")
    right.legend()
    return figure
