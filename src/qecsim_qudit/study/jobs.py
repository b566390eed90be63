"""Packing units into jobs of bounded length. A pass is the jobs for all that is missing from the store."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from qecsim_qudit.study.records import Tagged
from qecsim_qudit.study.units import Unit

STAGES = ("sample", "decode", "evaluate", "time")
_SHORTEST_JOB = 6.0  # seconds; a job takes about one to start
_WANTED_JOBS = 96
_MOST_JOBS = 1000
_PLANNED_SHARE = 0.4  # of the time limit
_WORKING_SHARE = 0.7  # of the time that a job asks for, after which it stores what it has and stops


@dataclass(frozen=True)
class Job:
    id: str
    stage: str
    units: tuple[Tagged[Unit], ...]
    minutes: int  # what it asks a cluster for
    needs: tuple[str, ...] = ()  # the sampling jobs that must finish first

    @property
    def seconds(self) -> float:
        return sum(unit.seconds for unit in self.units)

    @property
    def deadline(self) -> float:
        return 60 * self.minutes * _WORKING_SHARE

    @property
    def megabytes(self) -> int:
        return max(unit.megabytes for unit in self.units)


def job_seconds(total: float, job_minutes: int) -> float:
    """How long a job should be, for a stage of this many seconds."""
    return max(_SHORTEST_JOB, min(total / _WANTED_JOBS, 60 * job_minutes * _PLANNED_SHARE), total / _MOST_JOBS)


def _pack(units: Sequence[Unit], job_minutes: int) -> list[list[Unit]]:
    """Consecutive parts of the units, in groups of about equal cost."""
    total = sum(unit.seconds for unit in units)
    length = job_seconds(total, job_minutes)
    packed: list[list[Unit]] = []
    filled, target = math.inf, total / max(1, math.floor(total / length))
    for part in (part for unit in units for part in unit.split(length)):
        if filled + part.seconds / 2 > target:
            packed.append([])
            filled = 0.0
        packed[-1].append(part)
        filled += part.seconds
    return packed


def make_jobs(units: Iterable[Unit], job_minutes: int, number: int = 0) -> list[Job]:
    """The jobs of the pass with this number, by stage."""
    groups: dict[tuple[int, str], list[Unit]] = defaultdict(list)
    for unit in units:
        groups[STAGES.index(unit.stage), unit.group].append(unit)
    jobs: list[Job] = []
    writers: dict[str, list[tuple[int, int, str]]] = defaultdict(list)  # by task: (stop, start, job), in order
    for _, group in sorted(groups.items()):
        stage = group[0].stage
        for own in [group] if stage == "time" else _pack(group, job_minutes):
            name, needs = f"{number}-{len(jobs)}", set()
            for task, start, stop in filter(None, (unit.shots_used for unit in own)):
                if stage == "sample":
                    writers[task].append((stop, start, name))
                else:
                    first = bisect.bisect_left(writers[task], (start + 1,))
                    needs |= {job for _, low, job in writers[task][first:] if low < stop}
            # The estimate is rough, and a node may have to compile the kernels.
            minutes = min(job_minutes, 10 + math.ceil(sum(unit.seconds for unit in own) / 6))
            jobs.append(Job(name, stage, tuple(own), minutes, tuple(sorted(needs))))
    return jobs
