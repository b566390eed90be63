"""A memory study's tables and figure, from the stored counts."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qecsim_qudit.analysis.curves import Curve, ceiling, exact_curve, sampled_curve, stratified_curve
from qecsim_qudit.analysis.intervals import per_round
from qecsim_qudit.study.identity import digest, seed_from
from qecsim_qudit.study.memory.counts import checkpoints, total_counts
from qecsim_qudit.study.store import Record, Store
from qecsim_qudit.study.tables import read_table, write_optional_table, write_table

_RATES = "p shots errors ler ler_low ler_high ler_is ler_ceiling ler_per_round"
_DECODING = "failed_rate approximate_rate left_out decoder_method"
_SINTER = ("shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata", "custom_counts")


def _plain(store: Store, record: Record, rng: np.random.Generator) -> tuple[Curve, list[Record]]:
    points = record["points"]
    p = np.array([point["p"] for point in points])
    if record["keys"]["method"] == "exact":
        found = [store.require(f"rates/{point['id']}.exact") for point in points]
        curve = exact_curve(p, np.array([counts["errors"] for counts in found]))
        hidden: Record = {"shots": None, "errors": None}
    else:
        spans = [checkpoints(point["shots"], point["batch"], point["rule"]) for point in points]
        found = [total_counts(store, x["id"], s, x["rule"], None)[0] for x, s in zip(points, spans, strict=True)]
        errors, shots = (np.array([counts[key] for counts in found]) for key in ("errors", "shots"))
        curve, hidden = sampled_curve(p, errors, shots, rng), {}
    shares = [{f"{key}_rate": counts[key] / counts["shots"] for key in ("failed", "approximate")} for counts in found]
    return curve, [counts | share | hidden for counts, share in zip(found, shares, strict=True)]


def _fixed_weight(store: Store, record: Record, rng: np.random.Generator) -> tuple[Curve, list[Record]]:
    from qecsim_qudit.experiments.fixed_weight import Strata
    from qecsim_qudit.experiments.rates import Score

    found = store.require(f"rates/{record['id']}.strata")
    strata = Strata(found["sites"], [Score(**entry) for entry in found["scores"]], found["lowest"], found["exact"])
    p, r = (np.array([point[key] for point in record["points"]]) for key in ("p", "r"))
    curve, masses = stratified_curve(p, r, strata, rng), strata.masses(r)[0]
    failed, approximate = masses @ strata.rates("failed"), masses @ strata.rates("approximate")
    common = found | {key: int(strata.column(key)[strata.exact :].sum()) for key in ("shots", "errors")}
    rows = [common | {"failed_rate": a, "approximate_rate": b} for a, b in zip(failed, approximate, strict=True)]
    for row, bound, high, most in zip(rows, curve.bound, curve.high, ceiling(p, r, strata), strict=True):
        notes, row["ler_ceiling"] = [row["note"]], most
        if bound:
            notes.append(
                "Only a bound, and in no fit: the weights that matter here have no errors or no shots. "
                "The rate is below ler_high. Add shots."
            )
        if most > 1.1 * high:
            notes.append(
                f"No set of fewer than {strata.lowest} faults was found to fail, and the interval assumes that none "
                "does. Without that, the rate is only bounded by ler_ceiling."
            )
        row["note"] = " ".join(notes).strip()
    return curve, rows


def measured_curves(store: Store, points: Record) -> Iterator[tuple[Record, Curve, list[Record]]]:
    """For each curve: its keys as the tables show them, its rates, and the counts behind each point."""
    for number, record in enumerate(points["curves"]):
        rng = np.random.default_rng(seed_from(record["keys"]))
        load = _fixed_weight if record["keys"]["method"] == "fixed_weight" else _plain
        yield {key: record["keys"].get(key) for key in points["columns"]} | {"curve": number}, *load(store, record, rng)


def _sinter_row(keys: Record, point: Record, counts: Record) -> Record:
    metadata = {key: value for key, value in keys.items() if value is not None and key not in ("decoder", "curve")}
    custom = {key: counts[key] for key in ("failed", "approximate") if counts[key]}
    return counts | {
        "discards": 0,
        "seconds": round(counts["seconds"], 4),
        "decoder": keys["decoder"],
        "strong_id": digest(point["id"], metadata, point["p"]),
        "json_metadata": json.dumps(metadata | {"p": point["p"]}, sort_keys=True, separators=(",", ":")),
        "custom_counts": json.dumps(custom, separators=(",", ":")) if custom else "",
    }


def tabulate(store: Store, points: Record) -> None:
    rows, stats, strata = [], [], []
    for record, (keys, curve, found) in zip(points["curves"], measured_curves(store, points), strict=True):
        for index, (point, counts) in enumerate(zip(record["points"], found, strict=True)):
            rate, low, high = (float(values[index]) for values in (curve.rate, curve.low, curve.high))
            each = per_round(rate, max(1, keys["rounds"] - 1), record["classes"]) if keys["rounds"] else math.nan
            rates = {"p": point["p"], "ler": rate, "ler_low": low, "ler_high": high, "ler_per_round": each}
            status = "exact" if keys["method"] == "exact" else "bound" if curve.bound[index] else "measured"
            method = ", ".join(filter(None, [record["chosen"], counts["decoder_method"]]))
            rows.append(counts | keys | rates | {"ler_is": status, "decoder_method": method})
            if keys["method"] == "sampled":
                stats.append(_sinter_row(keys, point, counts))
        for weight, score in enumerate(found[0].get("scores", ())):
            stratum = {"sites": found[0]["sites"], "weight": weight, "exact": weight < found[0]["exact"]}
            strata += [keys | stratum | score] * bool(score["shots"])
    write_table(
        store.folder / "ler.csv", rows, [*points["columns"], *_RATES.split(), *_DECODING.split(), "curve", "note"]
    )
    write_table(store.folder / "stats.csv", stats, _SINTER)
    write_optional_table(store.folder / "strata.csv", strata)


def fit(store: Store, points: Record, settings: Record) -> None:
    from qecsim_qudit.study.memory.fits import Measured, fit_tables

    measured = [
        Measured(keys, curve, record["family"], record["qudits"], record["concatenable"], **own)
        for record, (keys, curve, _), own in zip(
            points["curves"], measured_curves(store, points), settings["curves"], strict=True
        )
    ]
    fits, windows, thresholds = fit_tables(measured)
    write_optional_table(store.folder / "windows.csv", windows)
    write_optional_table(store.folder / "thresholds.csv", thresholds)
    write_table(store.folder / "fits.csv", fits)


def draw(store: Store, points: Record, settings: Record) -> Any:
    from qecsim_qudit.analysis import rate_plots
    from qecsim_qudit.analysis.concatenation_plots import concatenation_figure
    from qecsim_qudit.analysis.threshold_plots import threshold_figure

    folder, title = store.folder, settings["title"]
    table = read_table(folder / "ler.csv")
    keys = [key for key in points["columns"] if key != "prior_p" or table[key].nunique() > 1]
    if settings["plot"] == "threshold":
        windows = read_table(folder / "windows.csv") if (folder / "windows.csv").exists() else None
        return threshold_figure(table, read_table(folder / "fits.csv"), windows, keys, title)
    if settings["plot"] in ("family", "concatenation"):
        families = [record["family"] for record in points["curves"]]
        table["family"] = [families.index(families[number]) for number in table["curve"]]
        thresholds = read_table(folder / "thresholds.csv")
        if settings["plot"] == "family":
            return rate_plots.family_figure(table, thresholds, keys, title)
        return concatenation_figure(table, read_table(folder / "fits.csv"), thresholds, keys, title)
    figure = rate_plots.dimension_figure if settings["plot"] == "dimension" else rate_plots.rates_figure
    return figure(table, keys, title)
