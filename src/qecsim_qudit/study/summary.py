"""A study's results as text, for the end of a run."""

from collections.abc import Sequence
from pathlib import Path

from qecsim_qudit.study.tables import read_rows

Rows = list[dict[str, str]]

# Each table's caption, and the columns that the summary shows after the keys that vary.
TABLES = {
    "ler.csv": ("Logical error rates, with 95% intervals", "p shots errors ler ler_low ler_high"),
    "fidelity.csv": ("Fidelity and acceptance, as means over sequences", "p depth fidelity acceptance"),
    "validation.csv": ("Validations", "test circuits shots max_tvd p_value verdict"),
    "timings.csv": ("Timings", "simulator value seconds status"),
    "fits.csv": ("Fits", "p a b threshold threshold_low threshold_high crossing amplitude alpha alpha_low alpha_high"),
    "windows.csv": ("The threshold against the top of the fit window", ""),
    "thresholds.csv": ("Family thresholds, by finite-size scaling", "threshold threshold_low threshold_high nu"),
    "breakeven.csv": ("Where the encoded qudit stops beating the bare one", "depth p p_low p_high acceptance"),
    "strata.csv": ("Fixed-weight counts", ""),
}
_KEYS = (
    "workload code dimension distance noise channel pair_channel convention basis rounds flags gate_scale idle_scale "
    "readout_scale checks interval decoder method seed"
)
_WHOLE_ROWS = 150
_FIRST_ROWS = 12


def short(cell: str) -> str:
    """A number to four digits; whole numbers and text as they are."""
    try:
        return cell if cell.isdecimal() else f"{float(cell):.4g}"
    except ValueError:
        return cell


def _aligned(rows: Rows, columns: Sequence[str]) -> list[str]:
    cells = [list(columns), *([short(row[name]) or "-" for name in columns] for row in rows)]
    widths = [max(len(line[index]) for line in cells) for index in range(len(columns))]
    return ["  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)) for line in cells]


def _table(path: Path, caption: str, wanted: list[str]) -> list[str]:
    rows = read_rows(path)
    keys = [key for key in _KEYS.split() if len({row.get(key) for row in rows}) > 1]
    columns = keys + [name for name in wanted if name in rows[0]]
    first = rows if len(rows) <= _WHOLE_ROWS else rows[:_FIRST_ROWS]
    notes = list(dict.fromkeys(row["note"] for row in first if row.get("note")))
    numbers = {note: str(number) for number, note in enumerate(notes, 1)}
    shown = [row | {"note": numbers.get(row.get("note", ""), "")} for row in first]
    lines = [f"{caption} ({path})", *_aligned(shown, columns + ["note"] * bool(notes))]
    if rest := rows[len(first) :]:
        warned = sum(bool(row.get("note")) for row in rest)
        lines.append(
            f"and {len(rest):,} more rows" + f", {warned:,} of them with a warning in the column note" * bool(warned)
        )
    lines += [f"note {numbers[note]}: {note}" for note in notes]
    for column, what in (("failed_rate", "found no correction"), ("approximate_rate", "was approximate")):
        if count := sum(float(row.get(column) or 0) > 0 for row in rows):
            lines.append(f"At {count} point(s) the decoder {what} on some shots: see the column {column}.")
    if count := sum(float(row.get("left_out") or 0) > 0 for row in rows):
        lines.append(f"At {count} point(s) the decoder left some faults out of its model: see the column left_out.")
    if "ler" in rows[0] and any(row["method"] == "fixed_weight" for row in rows):
        lines.append("Under fixed_weight, shots and errors are those of the whole curve, so ler is not their ratio.")
    return [*lines, ""]


def summary(folder: Path) -> str:
    lines = [""]
    for name, (caption, columns) in TABLES.items():
        if columns and (folder / name).is_file():
            lines += _table(folder / name, caption, columns.split())
    return "\n".join([*lines, f"Figure: {folder / folder.name}.png and .pdf", f"Report: {folder / 'report.html'}"])
