"""A study's plan: its work, packed into jobs. Packing depends on the study alone, never on cores or stored results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from qecsim_qudit.study.identity import digest
from qecsim_qudit.study.store import Record, Store

STAGES = ("sample", "decode", "evaluate", "time")
_SHORTEST_JOB = 6.0  # seconds; a job takes about one to start
_LONGEST_JOB = 1800.0
_WANTED_JOBS = 96
_MOST_JOBS = 1000


@dataclass(frozen=True)
class Unit:
    """A piece of work that is never split. `seconds` is a rough estimate, used only to size jobs."""

    spec: Record
    seconds: float
    megabytes: int = 1000


@dataclass(frozen=True)
class Job:
    stage: str
    units: list[Unit]
    needs: tuple[str, ...] = ()  # the sampling jobs that must finish first

    @cached_property
    def id(self) -> str:
        return digest(self.stage, [unit.spec for unit in self.units], self.needs)[:16]

    @property
    def seconds(self) -> float:
        return sum(unit.seconds for unit in self.units)


@dataclass
class Plan:
    jobs: list[Job]
    points: Record  # all that the tables depend on
    sweeps: list[Record]  # the study with its defaults filled in
    counts: dict[str, int]  # what `check` prints
    fit: Record = field(default_factory=dict)
    figure: Record = field(default_factory=dict)
    inputs: Record = field(default_factory=dict)  # the codes and circuits that the study names
    notes: list[str] = field(default_factory=list)
    stock: Callable[[Store], None] = lambda store: None  # writes what the jobs read


def job_seconds(total: float) -> float:
    """How long a job should be, for a stage of this many seconds."""
    return max(_SHORTEST_JOB, min(total / _WANTED_JOBS, _LONGEST_JOB), total / _MOST_JOBS)


def pack(units: Sequence[Unit], shortest: float = _SHORTEST_JOB) -> list[list[Unit]]:
    """Consecutive units, in groups of about equal cost."""
    total = sum(unit.seconds for unit in units)
    target = total / max(1, math.floor(total / max(shortest, job_seconds(total))))
    packed: list[list[Unit]] = []
    filled = math.inf
    for unit in units:
        if filled + unit.seconds / 2 > target:
            packed.append([])
            filled = 0.0
        packed[-1].append(unit)
        filled += unit.seconds
    return packed
