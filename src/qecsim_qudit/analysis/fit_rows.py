"""The tables of fits: a power law for each curve, its scan over windows, and a threshold for each family.

Three things have three names. The *extrapolated threshold* is where a code's fit meets itself composed with itself. The
*pseudo-threshold* is where its measured curve meets p. A family's *threshold* is where the curves of its codes cross.
"""

import math
from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any

from qecsim_qudit.analysis.curves import Curve
from qecsim_qudit.analysis.power_law import find_crossing, fit_power_law
from qecsim_qudit.analysis.scaling import fit_levels, fit_scaling
from qecsim_qudit.analysis.words import SYNONYMS
from qecsim_qudit.protocols.memory import blind_spot

Row = dict[str, Any]
_FEWEST_SCANNED = 3
_MOST_WINDOWS = 40


@dataclass(frozen=True)
class Measured:
    keys: Row
    curve: Curve
    family: str
    qudits: int | None
    concatenable: bool  # whether composing its fit with itself stands for anything
    min_p: float | None = None
    max_p: float | None = None
    scan: bool = False
    published: float | None = None

    @property
    def window(self) -> Curve:
        return self.curve.within(self.min_p, self.max_p)


def _with_synonyms(row: Row) -> Row:
    named = {new + end: row[old + end] for old, new in SYNONYMS.items() if old in row for end in ("", "_low", "_high")}
    return {key: value for key, value in row.items() if key != "note"} | named | {"note": row["note"]}


def _fit(own: Measured, alone: bool) -> Row:
    law, crossing = fit_power_law(own.window, alone and own.concatenable), find_crossing(own.curve)
    notes = [law.note]
    if not alone:
        notes.append("no extrapolated threshold for a member of a family: see thresholds.csv")
    elif not own.concatenable:
        notes.append("no extrapolated threshold: composing a fit stands for concatenating one [[n,1]] code")
    if alone and math.isnan(crossing.crossing):
        notes.append("no pseudo-threshold: the data do not rise through P_L = p")
    if bounds := int(own.curve.bound.sum()):
        notes.append(f"{bounds} point(s) are only bounds, and are left out")
    if not math.isnan(crossing.crossing) or not math.isnan(law.threshold):
        notes.append(blind_spot(own.keys.get("basis")))
    row = own.keys | asdict(law) | asdict(crossing) | {"published": own.published}
    return _with_synonyms(row | {"note": "; ".join(filter(None, notes))})


def _scan(own: Measured) -> list[Row]:
    tops = own.window.p[_FEWEST_SCANNED - 1 :]
    return [
        _with_synonyms(own.keys | asdict(fit_power_law(own.window.within(None, top))) | {"p_max": top})
        for top in tops[:: 1 + len(tops) // _MOST_WINDOWS].tolist()
    ]


def _threshold(members: list[Measured]) -> Row:
    size = "levels" if len({member.keys.get("levels") for member in members}) > 1 else "distance"
    keys = {key: None if key == size else value for key, value in members[0].keys.items() if key != "curve"}
    if len({member.keys.get("rounds") for member in members}) > 1:
        keys["rounds"] = None
    if len(names := list(dict.fromkeys(str(member.keys.get("code")) for member in members))) > 1:
        keys["code"] = " ".join(names)
    if size == "levels":
        found, used = fit_levels({member.qudits or 0: member.window for member in members})
        sizes = {"levels_fitted": sorted(member.keys[size] for member in members if member.qudits in used)}
    else:
        found = fit_scaling({member.keys[size]: member.window for member in members})
        sizes = {"distances": sorted(member.keys[size] for member in members)}
    listed = {name: " ".join(map(str, sizes.get(name, ()))) for name in ("distances", "levels_fitted")}
    return keys | listed | {"family": members[0].keys["curve"]} | asdict(found)


def unfitted_rows(curves: list[Measured]) -> list[Row]:
    """The rows of fits.csv for curves of one p each, of which nobody expects a fit or a threshold."""
    return [_fit(measured, alone=True) | {"note": "no fit: the curve has a single p"} for measured in curves]


def fit_tables(curves: list[Measured]) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows of fits.csv, windows.csv and thresholds.csv."""
    families: dict[str, list[Measured]] = defaultdict(list)
    for own in curves:
        families[own.family].append(own)
    single = [own for own in curves if len(families[own.family]) == 1]
    thresholds = [_threshold(members) for members in families.values() if len(members) > 1]
    for name in ("distance", "levels", "levels_fitted"):
        if not any(row.get(name) for row in thresholds):
            thresholds = [{key: value for key, value in row.items() if key != name} for row in thresholds]
    return (
        [_fit(own, len(families[own.family]) == 1) for own in curves],
        [row for own in single if own.scan and own.concatenable for row in _scan(own)],
        thresholds,
    )
