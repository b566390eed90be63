"""The tables of fits: a power law for each curve, its scan over windows, and a threshold for each family."""

import math
from collections import defaultdict
from dataclasses import asdict, replace
from pathlib import Path

from qecsim_qudit.analysis.curves import Curve
from qecsim_qudit.analysis.power_law import find_crossing, fit_power_law
from qecsim_qudit.analysis.scaling import fit_scaling
from qecsim_qudit.study.store import Record
from qecsim_qudit.study.tables import write_optional_table, write_table

_FEWEST_SCANNED = 3
_MOST_WINDOWS = 40


def write_fits(folder: Path, curves: list[tuple[Record, Curve]], families: list[str], settings: list[Record]) -> None:
    fits, windows, thresholds = [], [], []
    members: dict[str, list[int]] = defaultdict(list)
    for number, family in enumerate(families):
        members[family].append(number)
    cut = [curve.within(own["min_p"], own["max_p"]) for (_, curve), own in zip(curves, settings, strict=True)]
    for (keys, curve), window, family, own in zip(curves, cut, families, settings, strict=True):
        law = fit_power_law(window)
        if len(members[family]) > 1:
            note = "the family's threshold is in thresholds.csv"
            law = replace(law, threshold=math.nan, threshold_low=math.nan, threshold_high=math.nan, note=note)
        fitted = asdict(law)
        note = fitted.pop("note")
        crossing = find_crossing(curve)
        if math.isnan(crossing.crossing) and len(members[family]) == 1:
            note = "; ".join(filter(None, [note, "no crossing: the data do not rise through P_L = p"]))
        fits.append(keys | fitted | asdict(crossing) | {"published": own["published"], "note": note})
        tops = window.p[_FEWEST_SCANNED - 1 :] if own["scan"] else window.p[:0]
        for top in tops[:: 1 + len(tops) // _MOST_WINDOWS].tolist():
            windows.append(keys | asdict(fit_power_law(window.within(None, top))) | {"p_max": top})
    for numbers in members.values():
        if len(numbers) > 1:
            by_distance = {curves[number][0]["distance"]: cut[number] for number in numbers}
            keys = {key: value for key, value in curves[numbers[0]][0].items() if key not in ("distance", "curve")}
            if len({curves[number][0]["rounds"] for number in numbers}) > 1:
                keys["rounds"] = None
            keys |= {"distances": " ".join(map(str, sorted(by_distance))), "family": numbers[0]}
            thresholds.append(keys | asdict(fit_scaling(by_distance)))
    write_optional_table(folder / "windows.csv", windows)
    write_optional_table(folder / "thresholds.csv", thresholds)
    write_table(folder / "fits.csv", fits)
