"""A timing study's work and table."""

import statistics
from dataclasses import dataclass

from qecsim_qudit.experiments.timing import time_point, warm_up
from qecsim_qudit.study.identity import seed_from
from qecsim_qudit.study.outline import Outline
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.tables import Keys, Table
from qecsim_qudit.study.units import Clock, Unit


@dataclass(frozen=True)
class _Times:
    rows: list[Keys]


@dataclass(frozen=True, kw_only=True)
class Timing(Unit):
    stage = "time"
    file: str
    workload: str
    dimension: int
    simulator: str
    values: list[int]
    repeats: int
    time_cap: float
    seed: int

    def _row(self, value: int, skip: bool) -> Keys:
        seeds = [seed_from(self.seed, repeat) for repeat in range(self.repeats)]
        point = (self.workload, self.simulator, self.dimension, value)
        times, shots, status = ([], 0, "skipped") if skip else time_point(*point, seeds, self.time_cap)
        mean = statistics.fmean(times) if times else None
        return {
            **{"workload": self.workload, "dimension": self.dimension, "simulator": self.simulator, "value": value},
            **{"repeats": len(times), "seconds": mean, "seconds_per_shot": mean and mean / max(1, shots)},
            **{"fastest": min(times, default=None), "slowest": max(times, default=None)},
            **{"time_cap": self.time_cap, "status": status},
        }

    def run(self, store: Store, clock: Clock) -> None:
        rows = (store.read(f"{self.file}.part", _Times) or _Times([])).rows
        warm_up(self.simulator, self.dimension)
        for value in self.values[len(rows) :]:
            rows.append(self._row(value, skip=bool(rows) and rows[-1]["status"] != "ok"))
            clock.advance(len(rows) / len(self.values))
            if clock.expired:
                return store.write(f"{self.file}.part", _Times(rows))
        return store.write(self.file, _Times(rows))


@dataclass(frozen=True)
class TimingOutline(Outline):
    units: tuple[Timing, ...]

    def missing(self, store: Store) -> list[Unit]:
        return [unit for unit in self.units if not store.has(unit.file)]

    def tables(self, store: Store) -> dict[str, Table]:
        return {"timings.csv": Table([row for unit in self.units for row in store.require(unit.file, _Times).rows])}

    def warm(self) -> None:
        for simulator in ("tableau", "frames", "model"):
            warm_up(simulator, 3)
