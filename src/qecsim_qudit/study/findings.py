"""What a memory study found, and its caveats, in sentences. The summary and the report both open with them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from qecsim_qudit.analysis.words import MEMORY_KEYS, label
from qecsim_qudit.study.tables import read_rows

Rows = list[dict[str, str]]
KEYS = ["workload", *(key for key in MEMORY_KEYS if key not in ("circuit_p", "prior_p")), "checks", "interval"]
_SHORTFALLS = {
    "failed_rate": "found no correction for some shots, which count as errors",
    "approximate_rate": "was not exact on some shots",
    "left_out": "left some faults out of its model",
}


@dataclass(frozen=True)
class Finding:
    heading: str
    lines: list[str]


def varying(rows: Rows) -> list[str]:
    return [key for key in KEYS if len({row.get(key) for row in rows}) > 1]


def _groups(rows: Rows, keys: Sequence[str]) -> dict[str, Rows]:
    groups: dict[str, Rows] = {}
    for row in rows:
        groups.setdefault(label(row, [key for key in keys if key in row]), []).append(row)
    return groups


def _number(cell: str) -> str:
    value = float(cell)
    return f"{value:#.4g}" if value >= 0.01 else f"{value:.2e}".replace("e-0", "e-")


def _values(rows: Rows, column: str, keys: Sequence[str], heading: str, missing: str) -> Iterator[Finding]:
    """A finding for each set of rows that differ in dimension or size alone."""
    inner = [
        key for key in ("dimension", "distance", "levels") if key in rows[0] and (key in keys or key == "dimension")
    ]
    for name, part in _groups(rows, [key for key in dict.fromkeys([*keys, "basis"]) if key not in inner]).items():
        lines = []
        for row in part:
            limits = [row.get(f"{column}_{end}") for end in ("low", "high")]
            text = _number(row[column]) if row[column] else missing
            text += " ({} to {})".format(*(_number(limit or "") for limit in limits)) if all(limits) else ""
            text += f", from levels {row['levels_fitted']}" if row.get("levels_fitted") else ""
            text += f"; published extrapolation {_number(row['published'])}" if row.get("published") else ""
            lines.append(f"{label(row, inner)}: {text}")
        yield Finding(heading + f": {name}" * bool(name), lines)


def _rows(path: Path) -> Rows:
    return read_rows(path) if path.is_file() else []


def findings(folder: Path) -> list[Finding]:
    """Family thresholds, then pseudo-thresholds, then extrapolated thresholds where there is nothing better."""
    fits, families = _rows(folder / "fits.csv"), _rows(folder / "thresholds.csv")
    if not fits or "crossing" not in fits[0]:
        return []
    keys = [key for key in varying(fits) if key != "method" or len(varying(fits)) <= 2]
    found: list[Finding] = []
    if families:
        keys_of_family = [key for key in varying(families) if key != "rounds"]
        found += _values(
            families, "threshold", keys_of_family, "Threshold, where the family's curves cross", "withheld"
        )
    single = [row for row in fits if "member of a family" not in row["note"]]
    if families and len(single) == len(fits):  # release 0.1.0 did not mark the members
        single = [row for row in fits if not row.get("distance")]
    if crossing := [row for row in single if row["crossing"]]:
        found += _values(crossing, "crossing", keys, "Pseudo-threshold, where the measured P_L meets p", "")
    if extrapolated := [row for row in single if row["threshold"] and not row["crossing"]]:
        found += _values(extrapolated, "threshold", keys, "Extrapolated threshold, from composing a fit", "")
    return found


def caveats(folder: Path) -> list[str]:
    """Each distinct note once, with the curves that it concerns unless that is all of them."""
    points, found = _rows(folder / "ler.csv"), []
    keys = varying(points)

    def where(rows: Rows, among: Rows) -> str:
        """The keys that these rows share and that set them apart."""
        if len(rows) == len(among):
            return ""
        shared = [key for key in keys if key in rows[0] and len({row[key] for row in rows}) == 1]
        alone = [key for key in shared if sum(row[key] == rows[0][key] for row in among) == len(rows)]
        return f" [{label(rows[0], alone[:2] or shared[:4]) or f'{len(rows)} of {len(among)} rows'}]"

    for name, separator in (("thresholds.csv", "; "), ("fits.csv", "; "), ("ler.csv", None)):
        rows = _rows(folder / name) if points else []
        notes: dict[str, Rows] = {}
        for row in rows:
            in_family = "member of a family" in row["note"]
            for note in [] if in_family else row["note"].split(separator) if separator else [row["note"]]:
                if note and not (note.startswith("no ") and len(points) == len(rows) and separator):
                    notes.setdefault(note, []).append(row)
        found += [note[0].upper() + note[1:].rstrip(".") + where(part, rows) + "." for note, part in notes.items()]
    for choice, part in _groups([row for row in points if row["decoder"] == "auto"], ["decoder_method"]).items():
        found.append(f"'auto' chose {choice.removeprefix('decoder method ')}{where(part, points)}.")
    for column, what in _SHORTFALLS.items():
        if part := [row for row in points if float(row[column] or 0) > 0]:
            found.append(f"The decoder {what}{where(part, points)}: see {column} in ler.csv.")
    return found
