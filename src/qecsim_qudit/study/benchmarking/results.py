"""A benchmarking study's outline and tables."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from qecsim_qudit.analysis.decay import break_even, fit_decay, mean_present
from qecsim_qudit.experiments.benchmarking import BARE, bare_fidelity
from qecsim_qudit.study.benchmarking import work
from qecsim_qudit.study.identity import digest, seed_from
from qecsim_qudit.study.outline import Outline, Window
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.tables import Keys, Table
from qecsim_qudit.study.units import Unit
from qecsim_qudit.support.jit import Array

COLUMNS = ("code", "dimension", "checks", "interval", "convention", "method", "seed")


@dataclass(frozen=True)
class _Point:
    """The sequences of one protocol, at one p and one depth."""

    keys: Keys
    p: float
    depth: int
    shots: int  # of each sequence; 0 for exact values
    fidelities: Array  # for each sequence; NaN where no shot was accepted
    acceptances: Array

    @property
    def floor(self) -> float:
        """About what a fidelity of zero would be estimated as: 1 / sqrt(accepted shots)."""
        if not self.shots:
            return 0.0
        accepted = self.acceptances[self.acceptances > 0] * self.shots
        if not len(accepted):
            return math.nan
        return float((accepted**-0.5).mean())


@dataclass(frozen=True)
class Series:
    """One protocol at one depth."""

    keys: Keys
    units: tuple[work.Sequences, ...]

    def points(self, store: Store) -> Iterator[_Point]:
        """One for each p."""
        files = [store.require(unit.file, work.Outcomes) for unit in self.units]
        keys = {key: self.keys[key] for key in COLUMNS}
        first = self.units[0]
        for index, size in enumerate(first.sizes):
            outcomes = []
            for file in files:
                outcomes += file.outcomes[index]
            fidelities, acceptances = np.array(outcomes).T
            yield _Point(
                keys=keys,
                p=size.p,
                depth=first.protocol.depth,
                shots=size.shots,
                fidelities=fidelities,
                acceptances=acceptances,
            )


def _spread(values: Array) -> float:
    """The standard deviation of the values that are there."""
    present = values[np.isfinite(values)]
    return float(present.std(ddof=1)) if len(present) > 1 else math.nan


def _fidelity_row(point: _Point) -> dict[str, Any]:
    return {
        **point.keys,
        "p": point.p,
        "depth": point.depth,
        "sequences": len(point.fidelities),
        "shots": point.shots or None,
        "fidelity": float(mean_present(point.fidelities)),
        "fidelity_spread": _spread(point.fidelities),
        "acceptance": float(point.acceptances.mean()),
        "acceptance_spread": _spread(point.acceptances),
        "floor": point.floor if point.shots else None,
        "missing": int(np.isnan(point.fidelities).sum()),
    }


def _curves(points: list[_Point], fixed: Callable[[_Point], Any]) -> list[list[_Point]]:
    """The points that share their keys and the value `fixed`, each set in order of p and depth."""
    curves: dict[str, list[_Point]] = defaultdict(list)
    for point in points:
        curves[digest(point.keys, fixed(point))].append(point)
    for curve in curves.values():
        curve.sort(key=lambda point: (point.p, point.depth))
    return list(curves.values())


def _stacked(rows: list[Array]) -> Array:
    """(points, sequences), padded with NaN where a point has fewer."""
    width = max(len(row) for row in rows)
    stacked = np.full((len(rows), width), np.nan)
    for index, row in enumerate(rows):
        stacked[index, : len(row)] = row
    return stacked


def _decay_row(curve: list[_Point]) -> dict[str, Any]:
    """The fit of the fidelity against the depth, at one p."""
    keys = curve[0].keys | {"p": curve[0].p}
    depths = np.array([point.depth for point in curve])
    fidelities = _stacked([point.fidelities for point in curve])
    floors = np.array([point.floor for point in curve])
    rng = np.random.default_rng(seed_from(keys))
    return keys | asdict(fit_decay(depths, fidelities, floors, rng))


def _break_even_row(curve: list[_Point]) -> dict[str, Any]:
    """The p at which a code's fidelity meets that of a bare qudit, at one depth."""
    depth = curve[0].depth
    keys = curve[0].keys | {"depth": depth}
    p = np.array([point.p for point in curve])
    fidelities = _stacked([point.fidelities for point in curve])
    acceptances = _stacked([point.acceptances for point in curve])
    floors = np.array([point.floor for point in curve])
    q = int(keys["dimension"] or 0)
    bare = bare_fidelity(q, p, depth, str(keys["convention"]))
    rng = np.random.default_rng(seed_from(keys))
    return keys | asdict(break_even(p, fidelities, acceptances, floors, bare, rng))


@dataclass(frozen=True)
class BenchmarkingOutline(Outline):
    series: tuple[Series, ...]

    def missing(self, store: Store) -> list[Unit]:
        units = {unit.file: unit for series in self.series for unit in series.units}
        return [unit for file, unit in units.items() if not store.has(file)]

    def _points(self, store: Store) -> list[_Point]:
        return [point for series in self.series for point in series.points(store)]

    def tables(self, store: Store) -> dict[str, Table]:
        return {"fidelity.csv": Table([_fidelity_row(point) for point in self._points(store)])}

    def fits(self, store: Store, windows: Sequence[Window]) -> dict[str, Table]:
        points = self._points(store)
        encoded = [point for point in points if point.keys["code"] != BARE]
        against_depth = _curves(points, fixed=lambda point: point.p)
        against_p = _curves(encoded, fixed=lambda point: point.depth)
        return {
            "fits.csv": Table([_decay_row(curve) for curve in against_depth]),
            "breakeven.csv": Table([_break_even_row(curve) for curve in against_p if len(curve) > 1]),
        }

    def warm(self) -> None:
        sequence = work.Sequence(work.Protocol(q=2, depth=1), number=0)
        for shots in (0, 1):  # exact, and sampled
            sequence.step(0.1, shots, {})
