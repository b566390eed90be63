"""A benchmarking study's tables and figure."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from qecsim_qudit.analysis.decay import break_even, fit_decay, mean_present
from qecsim_qudit.experiments.benchmarking import BARE, bare_fidelity
from qecsim_qudit.study.identity import digest, seed_from
from qecsim_qudit.study.store import Record, Store
from qecsim_qudit.study.tables import read_table, write_optional_table, write_table
from qecsim_qudit.support.jit import Array


@dataclass(frozen=True)
class _Point:
    keys: Record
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


def _points(store: Store, plan: Record) -> Iterator[_Point]:
    for series in plan["series"]:
        files = [store.require(name)["outcomes"] for name in series["files"]]
        keys = {key: series["keys"][key] for key in plan["columns"]}
        for index, (p, _, shots) in enumerate(series["points"]):
            outcomes = np.array([outcome for file in files for outcome in file[index]])
            yield _Point(keys, p, series["depth"], shots, outcomes[:, 0], outcomes[:, 1])


def _spread(values: Array) -> float:
    present = values[np.isfinite(values)]
    return float(present.std(ddof=1)) if len(present) > 1 else math.nan


def tabulate(store: Store, plan: Record) -> None:
    rows = [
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
        for point in _points(store, plan)
    ]
    write_table(store.folder / "fidelity.csv", rows)


def _lines(points: list[_Point], fixed: Callable[[_Point], Any]) -> Iterator[list[_Point]]:
    grouped: dict[str, list[_Point]] = defaultdict(list)
    for point in points:
        grouped[digest(point.keys, fixed(point))].append(point)
    return (sorted(line, key=lambda point: (point.p, point.depth)) for line in grouped.values())


def _stacked(line: list[_Point], name: str) -> Array:
    """(points, sequences), padded with NaN where a point has fewer."""
    width = max(len(point.fidelities) for point in line)
    return np.array([np.pad(getattr(x, name), (0, width - len(x.fidelities)), constant_values=np.nan) for x in line])


def fit(store: Store, plan: Record, settings: Record) -> None:
    points, fits, evens = list(_points(store, plan)), [], []
    for line in _lines(points, lambda point: point.p):
        keys, depths = line[0].keys | {"p": line[0].p}, np.array([point.depth for point in line])
        floors, rng = np.array([point.floor for point in line]), np.random.default_rng(seed_from(keys))
        fits.append(keys | asdict(fit_decay(depths, _stacked(line, "fidelities"), floors, rng)))
    for line in _lines(points, lambda point: point.depth):
        keys = line[0].keys | {"depth": line[0].depth}
        if keys["code"] != BARE and len(line) > 1:
            p, floors = np.array([point.p for point in line]), np.array([point.floor for point in line])
            bare = bare_fidelity(keys["dimension"], p, keys["depth"], keys["convention"])
            values = (_stacked(line, "fidelities"), _stacked(line, "acceptances"), floors, bare)
            evens.append(keys | asdict(break_even(p, *values, np.random.default_rng(seed_from(keys)))))
    write_optional_table(store.folder / "breakeven.csv", evens)
    write_table(store.folder / "fits.csv", fits)


def draw(store: Store, plan: Record, settings: Record) -> Any:
    from qecsim_qudit.analysis.decay_plots import decay_figure

    path = store.folder / "breakeven.csv"
    even = read_table(path) if path.exists() else None
    return decay_figure(
        read_table(store.folder / "fidelity.csv"), even, plan["columns"], settings["title"], settings["p"]
    )
