"""Packing units into jobs of bounded length. A pass is the jobs for all that is missing from the store."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qecsim_qudit.study.records import Tagged
from qecsim_qudit.study.units import Unit

STAGES = ("sample", "decode", "evaluate", "time")
_SHORTEST_JOB = 6.0  # seconds; a job takes about one to start
_WANTED_JOBS = 96
_MOST_JOBS = 1000
_PLANNED_SHARE = 0.4  # of the time limit
_WORKING_SHARE = 0.7  # of the time that a job asks for, after which it stores what it has and stops
_SPARE_MINUTES = 10  # a node may have to compile the kernels
_ESTIMATED_SECONDS_A_MINUTE = 6  # the estimate is rough, so a job asks for ten times as much


@dataclass(frozen=True)
class Job:
    """Units that one process runs in turn."""

    id: str
    stage: str
    units: tuple[Tagged[Unit], ...]
    minutes: int  # what it asks a cluster for
    needs: tuple[str, ...] = ()  # the sampling jobs that must finish first

    @property
    def seconds(self) -> float:
        """Its estimated length."""
        return sum(unit.seconds for unit in self.units)

    @property
    def deadline(self) -> float:
        """The seconds after which it stops."""
        return 60 * self.minutes * _WORKING_SHARE

    @property
    def megabytes(self) -> int:
        return max(unit.megabytes for unit in self.units)


class _Written(NamedTuple):
    """The shots start..stop-1 of a task, and the job that samples them."""

    start: int
    stop: int
    job: str


class _Samplers:
    """Which job of a pass samples which shots."""

    def __init__(self) -> None:
        self._by_task: dict[str, list[_Written]] = defaultdict(list)  # each list is in the order of the shots

    def add(self, job: str, units: Sequence[Unit]) -> None:
        for task, start, stop in _shots_used(units):
            self._by_task[task].append(_Written(start, stop, job))

    def needed_by(self, units: Sequence[Unit]) -> tuple[str, ...]:
        """The jobs that sample any of the shots that these units read."""
        jobs: set[str] = set()
        for task, start, stop in _shots_used(units):
            ranges = self._by_task[task]
            first_overlap = bisect.bisect_right(ranges, start, key=lambda written: written.stop)
            jobs.update(written.job for written in ranges[first_overlap:] if written.start < stop)
        return tuple(sorted(jobs))


def _shots_used(units: Sequence[Unit]) -> list[tuple[str, int, int]]:
    return [unit.shots_used for unit in units if unit.shots_used]


def job_seconds(total: float, job_minutes: int) -> float:
    """How long a job should be, for a stage of this many seconds."""
    longest = 60 * job_minutes * _PLANNED_SHARE
    wanted = min(total / _WANTED_JOBS, longest)
    return max(_SHORTEST_JOB, wanted, total / _MOST_JOBS)


def _pack(units: Sequence[Unit], job_minutes: int) -> list[list[Unit]]:
    """Consecutive parts of the units, in bundles of about equal cost."""
    total = sum(unit.seconds for unit in units)
    length = job_seconds(total, job_minutes)
    target = total / max(1, math.floor(total / length))
    bundles: list[list[Unit]] = []
    filled = 0.0
    for unit in units:
        for part in unit.split(length):
            if not bundles or filled + part.seconds / 2 > target:
                bundles.append([])
                filled = 0.0
            bundles[-1].append(part)
            filled += part.seconds
    return bundles


def _bundles(units: Iterable[Unit], job_minutes: int) -> list[list[Unit]]:
    """The units of each job, in the order of the stages. A job's units share their stage and their group."""
    groups: dict[tuple[int, str], list[Unit]] = defaultdict(list)
    for unit in units:
        groups[STAGES.index(unit.stage), unit.group].append(unit)
    bundles = []
    for _, group in sorted(groups.items()):
        if group[0].stage == "time":  # timings must not run side by side
            bundles.append(group)
        else:
            bundles += _pack(group, job_minutes)
    return bundles


def _minutes_to_ask(units: Sequence[Unit], job_minutes: int) -> int:
    estimate = sum(unit.seconds for unit in units)
    return min(job_minutes, _SPARE_MINUTES + math.ceil(estimate / _ESTIMATED_SECONDS_A_MINUTE))


def make_jobs(units: Iterable[Unit], job_minutes: int, number: int = 0) -> list[Job]:
    """The jobs of the pass with this number, by stage."""
    jobs = []
    samplers = _Samplers()
    for index, bundle in enumerate(_bundles(units, job_minutes)):
        job_id = f"{number}-{index}"
        stage = bundle[0].stage
        needs: tuple[str, ...] = ()
        if stage == "sample":
            samplers.add(job_id, bundle)
        else:
            needs = samplers.needed_by(bundle)
        minutes = _minutes_to_ask(bundle, job_minutes)
        jobs.append(Job(id=job_id, stage=stage, units=tuple(bundle), minutes=minutes, needs=needs))
    return jobs
