"""Writing and reading the CSV tables."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qecsim_qudit.study.store import Record
from qecsim_qudit.support.files import write_atomic

if TYPE_CHECKING:
    import pandas as pd

_TEXT_COLUMNS = (
    "code",
    "decoder",
    "channel",
    "pair_channel",
    "noise",
    "checks",
    "interval",
    "note",
    "seed",
    "distances",
    "levels_fitted",
)


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:.12g}"
    # A spreadsheet would run text that starts like a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else str(value)


def write_table(path: Path, rows: Sequence[Record], columns: Iterable[str] | None = None) -> None:
    """What is missing is an empty cell."""
    names = list(rows[0] if columns is None else columns)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([names, *([_cell(row.get(n)) for n in names] for row in rows)])
    write_atomic(path, text.getvalue())


def write_optional_table(path: Path, rows: Sequence[Record]) -> None:
    """A table that only some studies have. With no rows, one left by an earlier version of the study is removed."""
    if rows:
        write_table(path, rows)
    else:
        path.unlink(missing_ok=True)


def read_rows(path: Path) -> list[dict[str, str]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_table(path: Path) -> "pd.DataFrame":
    import pandas as pd

    return pd.read_csv(path, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
