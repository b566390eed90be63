"""A memory study's outline: its curves, the work that they lack, and their tables."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qecsim_qudit.decoders.building import compile_with_note
from qecsim_qudit.decoders.registry import BUILT_IN
from qecsim_qudit.experiments.rates import Score, score
from qecsim_qudit.study.identity import digest, seed_from
from qecsim_qudit.study.memory.exact import ExactPoint
from qecsim_qudit.study.memory.sampled import SampledPoint, unsampled
from qecsim_qudit.study.memory.tasks import Decoding, Task
from qecsim_qudit.study.memory.weighted import WeightedCurve
from qecsim_qudit.study.outline import Outline, Window
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.tables import Keys, Table
from qecsim_qudit.study.units import Unit

if TYPE_CHECKING:
    from qecsim_qudit.analysis.curves import Curve

Row = dict[str, Any]
_RATES = "p shots errors ler ler_low ler_high ler_is ler_ceiling ler_per_round ler_per_round_low ler_per_round_high"
_POSTSELECTION = "discards acceptance acceptance_low acceptance_high"
_DECODING = "failed_rate approximate_rate left_out decoder_method decoder_revision"
_SINTER = ("shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata", "custom_counts")


def _acceptance(counts: Score, exact: bool) -> Row:
    from qecsim_qudit.analysis.intervals import binomial_interval

    share = counts.accepted / counts.shots
    low, high = (share, share) if exact else map(float, binomial_interval(counts.accepted, counts.shots))
    return {"acceptance": share, "acceptance_low": low, "acceptance_high": high}


@dataclass(frozen=True)
class CurveOutline:
    """It has sampled points, exact points, or is `weighted`."""

    keys: Keys
    family: str
    classes: int
    chosen: bool  # whether `auto` chose the decoder
    qudits: int | None
    concatenable: bool
    sampled: tuple[SampledPoint, ...]
    exact: tuple[ExactPoint, ...]
    weighted: WeightedCurve | None

    @property
    def points(self) -> Sequence[SampledPoint | ExactPoint]:
        return self.sampled or self.exact

    def _described(self, row: Row, decoding: Decoding) -> Row:
        name, method = decoding.version.name, row["decoder_method"]
        if self.chosen and method.partition(",")[0] != name:
            method = ", ".join(filter(None, [name, method]))
        kept = f" Kept from decoder {decoding.version}, which is not the one installed." * decoding.kept
        revision = decoding.version.revision + " (kept)" * decoding.kept
        return row | {"decoder_method": method, "decoder_revision": revision, "note": (row["note"] + kept).strip()}

    def measure(self, store: Store) -> tuple["Curve", list[Row]]:
        """Its rates, and the counts behind each."""
        from qecsim_qudit.analysis import curves

        rng = np.random.default_rng(seed_from(self.keys))
        if own := self.weighted:
            found, p, r = own.finished(store), np.array(own.p), np.array(own.site_probabilities)
            curve, rows = curves.stratified_curve(p, r, found, rng), []
            for extra in curves.describe_strata(curve, r, found):
                row = vars(found) | vars(extra) | {"note": f"{found.note} {extra.note}"}
                rows.append(self._described(row, own.decoding))
            return curve, rows
        counts, p = [point.counts(store) for point in self.points], np.array([point.p for point in self.points])
        errors, shots = np.array([(each.errors, each.accepted) for each in counts]).T
        rows = [
            self._described(vars(each), point.decoding)
            | {"failed_rate": each.share(each.failed), "approximate_rate": each.share(each.approximate)}
            | _acceptance(each, bool(self.exact))
            | ({"shots": None, "errors": None, "discards": None} if self.exact else {})
            for point, each in zip(self.points, counts, strict=True)
        ]
        if self.exact:
            rates = [each.share(each.errors) if each.discards else each.errors for each in counts]
            return curves.exact_curve(p, np.array(rates), shots == 0), rows
        return curves.sampled_curve(p, errors, shots, rng), rows


def _sinter_row(keys: Keys, point: SampledPoint, counts: Row) -> Row:
    """sinter adds up rows that share an id. A top-up holds the earlier run's shots, so the id covers their number."""
    metadata = {key: value for key, value in keys.items() if value is not None and key not in ("decoder", "curve")}
    custom = {key: counts[key] for key in ("failed", "approximate") if counts[key]}
    return counts | {
        "seconds": round(counts["seconds"], 4),
        "decoder": keys["decoder"],
        "strong_id": digest(point.id, metadata, point.p, counts["shots"]),
        "json_metadata": json.dumps(metadata | {"p": point.p}, sort_keys=True, separators=(",", ":")),
        "custom_counts": json.dumps(custom, separators=(",", ":")) if custom else "",
    }


@dataclass(frozen=True)
class MemoryOutline(Outline):
    columns: list[str]
    curves: tuple[CurveOutline, ...]

    def stored_tasks(self) -> list[tuple[Task, tuple[int, ...], float]]:
        """The tasks whose shots are stored, with the ends of their points and the seconds of a shot."""
        ends: dict[Task, set[int]] = {}
        points = [point for curve in self.curves for point in curve.sampled if not (point.rule or point.decoding.kept)]
        for point in points:
            ends.setdefault(point.task, set()).add(point.shots)
        seconds = {point.task: point.cost.sampling for point in points}
        return [(task, tuple(sorted(cuts)), seconds[task]) for task, cuts in ends.items()]

    def missing(self, store: Store) -> Iterator[Unit]:
        for task, cuts, each in self.stored_tasks():
            yield from unsampled(store, task, cuts, each)
        for curve in self.curves:
            for part in [curve.weighted] if curve.weighted else curve.points:
                yield from part.missing(store)

    def _keys(self, number: int) -> Keys:
        return {key: self.curves[number].keys.get(key) for key in self.columns} | {"curve": number}

    def tables(self, store: Store) -> dict[str, Table]:
        from qecsim_qudit.analysis.intervals import per_round

        rows, stats, strata, families = [], [], [], [own.family for own in self.curves]
        for number, own in enumerate(self.curves):
            keys, (curve, found) = self._keys(number), own.measure(store)
            for index, counts in enumerate(found):
                p, rate, low, high = (float(values[index]) for values in (curve.p, curve.rate, curve.low, curve.high))
                status = "bound" if curve.bound[index] else "exact" if own.exact else "measured"
                rates = {"p": p, "ler": rate, "ler_low": low, "ler_high": high, "ler_is": status}
                for end, value in (("", rate), ("_low", low), ("_high", high)) if keys["rounds"] else ():
                    rates[f"ler_per_round{end}"] = per_round(value, max(1, int(keys["rounds"] or 0) - 1), own.classes)
                rows.append(counts | keys | rates | {"family": families.index(own.family)})
                stats += [_sinter_row(keys, own.sampled[index], counts)] if own.sampled else []
            for weight, stratum in enumerate(found[0].get("scores", ())):
                place = {"sites": found[0]["sites"], "weight": weight, "exact": weight < found[0]["exact"]}
                counted = {key: value for key, value in vars(stratum).items() if key != "discards"}
                strata += [keys | place | counted] * bool(stratum.shots)
        columns = [
            *self.columns,
            *_RATES.split(),
            *_POSTSELECTION.split() * ("postselect" in self.columns),
            *_DECODING.split(),
            "curve",
            "family",
            "note",
        ]
        return {"ler.csv": Table(rows, columns), "stats.csv": Table(stats, _SINTER), "strata.csv": Table(strata)}

    def fits(self, store: Store, windows: Sequence[Window]) -> dict[str, Table]:
        from qecsim_qudit.analysis.fit_rows import Measured, fit_tables

        measured = [
            Measured(self._keys(index), own.measure(store)[0], own.family, own.qudits, own.concatenable, **vars(window))
            for index, (own, window) in enumerate(zip(self.curves, windows, strict=True))
        ]
        return dict(zip(("fits.csv", "windows.csv", "thresholds.csv"), map(Table, fit_tables(measured)), strict=True))

    def warm(self) -> None:
        from qecsim_qudit.codes.families import repetition
        from qecsim_qudit.protocols.memory import memory_circuit

        model = memory_circuit(repetition(3, 2), "phenomenological", 0.1, 2).error_model()
        tally = model.compile_sampler(0).tally(0, 50)
        for name in {(curve.weighted or curve.points[0]).decoding.version.name for curve in self.curves} & {*BUILT_IN}:
            score(compile_with_note(name, model)[0], tally)
