"""A timing study's work and table."""

import statistics
from dataclasses import dataclass

from qecsim_qudit.experiments.timing import OK, Timed, time_point, warm_up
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
    """One simulator on one workload, at each value in rising order."""

    stage = "time"
    file: str
    workload: str
    dimension: int
    simulator: str
    values: list[int]
    repeats: int
    time_cap: float
    seed: int

    def _time(self, value: int) -> Timed:
        seeds = [seed_from(self.seed, repeat) for repeat in range(self.repeats)]
        return time_point(self.workload, self.simulator, self.dimension, value, seeds, self.time_cap)

    def _row(self, value: int, timed: Timed) -> Keys:
        mean = None
        mean_per_shot = None
        if timed.seconds:
            mean = statistics.fmean(timed.seconds)
            mean_per_shot = mean / max(1, timed.shots)
        return {
            "workload": self.workload,
            "dimension": self.dimension,
            "simulator": self.simulator,
            "value": value,
            "repeats": len(timed.seconds),
            "seconds": mean,
            "seconds_per_shot": mean_per_shot,
            "fastest": min(timed.seconds, default=None),
            "slowest": max(timed.seconds, default=None),
            "time_cap": self.time_cap,
            "status": timed.status,
        }

    def run(self, store: Store, clock: Clock) -> None:
        partial_file = f"{self.file}.part"
        times = store.read(partial_file, _Times) or _Times([])
        rows = times.rows
        warm_up(self.simulator, self.dimension)
        for value in self.values[len(rows) :]:
            smaller_one_failed = bool(rows) and rows[-1]["status"] != OK
            timed = Timed(status="skipped") if smaller_one_failed else self._time(value)
            rows.append(self._row(value, timed))
            clock.advance(len(rows) / len(self.values))
            if clock.expired:
                store.write(partial_file, times)
                return
        store.write(self.file, times)


@dataclass(frozen=True)
class TimingOutline(Outline):
    units: tuple[Timing, ...]

    def missing(self, store: Store) -> list[Unit]:
        return [unit for unit in self.units if not store.has(unit.file)]

    def tables(self, store: Store) -> dict[str, Table]:
        rows = []
        for unit in self.units:
            rows += store.require(unit.file, _Times).rows
        return {"timings.csv": Table(rows)}

    def warm(self) -> None:
        for simulator in ("tableau", "frames", "model"):
            warm_up(simulator, 3)
