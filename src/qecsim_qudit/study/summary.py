"""A study's results on one screen, for the end of a run."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from qecsim_qudit.study.findings import Rows, caveats, findings, varying
from qecsim_qudit.study.tables import TABLES, read_rows

_SCREEN = 24  # lines of findings and tables
_MOST_CAVEATS = 8
_WIDTH = 110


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


def _table(path: Path, room: int) -> list[str]:
    (caption, wanted), rows = TABLES[path.name], read_rows(path)
    if rows[0].get("method") and "ler" in rows[0]:  # under fixed weight, shots and errors are those of a whole curve
        rows = [row | ({"shots": "", "errors": ""} if row["method"] == "fixed_weight" else {}) for row in rows]
        rows = [row | ({"ler": "bound"} if row.get("ler_is") == "bound" else {}) for row in rows]
    columns = list(dict.fromkeys(varying(rows) + [name for name in wanted.split() if name in rows[0]]))
    lines = [caption, *_aligned(rows[:room], [name for name in columns if any(row[name] for row in rows)])]
    return lines + [f"and {len(rows) - room:,} more rows, in {path.name}"] * (len(rows) > room)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="  - ", subsequent_indent="    ")


def summary(folder: Path) -> str:
    present = [name for name in TABLES if (folder / name).is_file()]
    lines = [line for found in findings(folder) for line in (found.heading, *(f"  {line}" for line in found.lines))]
    lines = lines[:_SCREEN] + ["  and more, in the report"] * (len(lines) > _SCREEN)
    if "ler.csv" in present:
        notes, room = caveats(folder), _SCREEN - len(lines) - 2
        if not lines or len(read_rows(folder / "ler.csv")) <= room:
            lines += _table(folder / "ler.csv", room)
    else:
        shown = [name for name in present if TABLES[name][1]]
        lines += [line for name in shown for line in _table(folder / name, _SCREEN // len(shown))]
        notes = list(
            dict.fromkeys(row["note"] for name in shown for row in read_rows(folder / name) if row.get("note"))
        )
    if notes:
        lines += ["Caveats", *(line for note in notes[:_MOST_CAVEATS] for line in _wrapped(note))]
        lines += [f"  and {len(notes) - _MOST_CAVEATS} more, in the report"] * (len(notes) > _MOST_CAVEATS)
    files = [f"Figure: {folder / folder.name}.png and .pdf", f"Report: {folder / 'report.html'}"]
    return "\n".join(["", *lines, "", *files, f"Tables: {', '.join(present)}, in {folder}"])
