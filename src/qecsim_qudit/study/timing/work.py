"""What the job of a timing study does."""

import statistics

from qecsim_qudit.experiments.timing import time_point, warm_up
from qecsim_qudit.study.identity import seed_from
from qecsim_qudit.study.store import Record, Store


def run(store: Store, unit: Record) -> list[str]:
    if store.sound(unit["file"]):
        return [unit["file"]]
    keys, rows, status = {key: unit[key] for key in ("workload", "dimension", "simulator")}, [], "ok"
    warm_up(unit["simulator"], unit["dimension"])
    for value in unit["values"]:
        times: list[float] = []
        if status == "ok":
            seeds = [seed_from(unit["seed"], repeat) for repeat in range(unit["repeats"])]
            point = (unit["workload"], unit["simulator"], unit["dimension"], value)
            times, shots, status = time_point(*point, seeds, unit["time_cap"])
        else:
            status = "skipped"
        mean = statistics.fmean(times) if times else None
        rows.append(
            keys
            | {
                "value": value,
                "repeats": len(times),
                "seconds": mean,
                "seconds_per_shot": mean and mean / max(1, shots),
            }
            | {"fastest": min(times, default=None), "slowest": max(times, default=None)}
            | {"time_cap": unit["time_cap"], "status": status}
        )
    store.write(unit["file"], {"rows": rows})
    return [unit["file"]]


def warm(points: Record) -> None:
    for simulator in ("tableau", "frames", "model"):
        warm_up(simulator, 3)
