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
    keys: Keys
    p: float
    depth: int
    shots: int
    fidelities: Array  # for each sequence; NaN where no shot was accepted
    acceptances: Array

    @property
    def floor(self) -> float:
        """About what a fidelity of zero would be estimated as: 1 / sqrt(accepted shots)."""
        accepted = self.acceptances[self.acceptances > 0] * self.shots
        return 0.0 if not self.shots else float((accepted**-0.5).mean()) if len(accepted) else math.nan


@dataclass(frozen=True)
class Series:
    """One protocol at one depth."""

    keys: Keys
    units: tuple[work.Sequences, ...]

    def points(self, store: Store) -> Iterator[_Point]:
        files, first = [store.require(unit.file, work.Outcomes).outcomes for unit in self.units], self.units[0]
        for index, size in enumerate(first.sizes):
            outcomes = np.array([outcome for file in files for outcome in file[index]])
            keys = {key: self.keys[key] for key in COLUMNS}
            yield _Point(keys, size.p, first.protocol.depth, size.shots, outcomes[:, 0], outcomes[:, 1])


def _spread(values: Array) -> float:
    present = values[np.isfinite(values)]
    return float(present.std(ddof=1)) if len(present) > 1 else math.nan


def _rows(points: list[_Point]) -> list[dict[str, Any]]:
    return [
        point.keys
        | {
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
        for point in points
    ]


def _lines(points: list[_Point], fixed: Callable[[_Point], Any]) -> Iterator[list[_Point]]:
    grouped: dict[str, list[_Point]] = defaultdict(list)
    for point in points:
        grouped[digest(point.keys, fixed(point))].append(point)
    return (sorted(line, key=lambda point: (point.p, point.depth)) for line in grouped.values())


def _stacked(line: list[_Point], name: str) -> Array:
    """(points, sequences), padded with NaN where a point has fewer."""
    width = max(len(point.fidelities) for point in line)
    return np.array([np.pad(getattr(x, name), (0, width - len(x.fidelities)), constant_values=np.nan) for x in line])


def _fits(points: list[_Point]) -> dict[str, Table]:
    fits, evens = [], []
    for line in _lines(points, lambda point: point.p):
        keys, depths = line[0].keys | {"p": line[0].p}, np.array([point.depth for point in line])
        floors, rng = np.array([point.floor for point in line]), np.random.default_rng(seed_from(keys))
        fits.append(keys | asdict(fit_decay(depths, _stacked(line, "fidelities"), floors, rng)))
    for line in _lines(points, lambda point: point.depth):
        keys = line[0].keys | {"depth": line[0].depth}
        if keys["code"] != BARE and len(line) > 1:
            p, floors = np.array([point.p for point in line]), np.array([point.floor for point in line])
            bare = bare_fidelity(int(keys["dimension"] or 0), p, line[0].depth, str(keys["convention"]))
            values = (_stacked(line, "fidelities"), _stacked(line, "acceptances"), floors, bare)
            evens.append(keys | asdict(break_even(p, *values, np.random.default_rng(seed_from(keys)))))
    return {"fits.csv": Table(fits), "breakeven.csv": Table(evens)}


@dataclass(frozen=True)
class BenchmarkingOutline(Outline):
    series: tuple[Series, ...]

    def missing(self, store: Store) -> list[Unit]:
        units = {unit.file: unit for series in self.series for unit in series.units}
        return [unit for file, unit in units.items() if not store.has(file)]

    def _points(self, store: Store) -> list[_Point]:
        return [point for series in self.series for point in series.points(store)]

    def tables(self, store: Store) -> dict[str, Table]:
        return {"fidelity.csv": Table(_rows(self._points(store)))}

    def fits(self, store: Store, windows: Sequence[Window]) -> dict[str, Table]:
        return _fits(self._points(store))

    def warm(self) -> None:
        for shots in (0, 1):
            work.Sequence(work.Protocol(2, depth=1), 0).step(0.1, shots, {})
