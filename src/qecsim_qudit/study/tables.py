"""Writing and reading the CSV tables."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qecsim_qudit.support.files import write_atomic

Cell = bool | int | float | str | None
Keys = dict[str, Cell]  # the columns that say which curve a row belongs to
TEXT_COLUMNS = (
    *("code", "decoder", "channel", "pair_channel", "noise", "checks", "interval", "note", "seed", "distances"),
    *("levels_fitted", "decoder_revision"),
)
# Each table's caption, and the columns that the summary shows after the keys that vary.
TABLES = {
    "thresholds.csv": ("Thresholds of code families, by finite-size scaling", ""),
    "fits.csv": ("Fits", "p amplitude alpha alpha_low alpha_high"),
    "breakeven.csv": ("Where the encoded qudit stops beating the bare one", "depth p p_low p_high acceptance"),
    "ler.csv": ("Logical error rates, with 95% intervals", "p shots errors ler ler_low ler_high"),
    "fidelity.csv": ("Fidelity and acceptance, as means over sequences", "p depth fidelity acceptance"),
    "validation.csv": ("Validations", "test circuits shots max_tvd p_value verdict"),
    "timings.csv": ("Timings", "simulator value seconds status"),
    "windows.csv": ("The extrapolated threshold against the top of the fit window", ""),
    "strata.csv": ("Fixed-weight counts", ""),
    "p_values.csv": ("Each sample's p-value under the exact law", ""),
    "stats.csv": ("", ""),  # for sinter, and not for the report
}


@dataclass(frozen=True)
class Table:
    """One with neither rows nor columns is not written."""

    rows: Sequence[dict[str, Any]]
    columns: Sequence[str] = ()  # by default, those of the first row


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:.12g}"
    # A spreadsheet would run text that starts like a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else str(value)


def write_table(path: Path, table: Table) -> None:
    """What is missing is an empty cell."""
    names, text = list(table.columns or table.rows[0]), io.StringIO()
    cells = ([_cell(row.get(name)) for name in names] for row in table.rows)
    csv.writer(text, lineterminator="\n").writerows([names, *cells])
    write_atomic(path, text.getvalue())


def read_rows(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
