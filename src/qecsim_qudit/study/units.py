"""A unit of work, and the clock that it runs against.

A unit stores its results as it goes, and returns early when time is up. What it left is planned again in the next pass.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from qecsim_qudit.study.records import Storable, write_record
from qecsim_qudit.study.store import Store

_REPORT_SECONDS = 1.0
FIRST_LOOK_SECONDS = 15.0  # for work of unknown length, after which its measured pace divides it among jobs


@dataclass(frozen=True)
class Progress:
    """Of one job."""

    done: float = 0.0  # of its estimated seconds
    seconds: float = 0.0  # really spent on that
    shots: int = 0


class Clock:
    """Tells a job's units when its `seconds` are up, and writes their progress to the file `report`."""

    def __init__(self, seconds: float = math.inf, report: Path | None = None) -> None:
        self._seconds = seconds
        self._report = report
        self._began = time.monotonic()
        self._reported = self._began
        self._finished_estimate = 0.0  # seconds, of the units before the current one
        self._current_estimate = 0.0
        self._shots = 0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def expired(self) -> bool:
        return self.elapsed > self._seconds

    @property
    def piece_seconds(self) -> float:
        """The longest that a unit should go without storing something."""
        return min(60.0, self._seconds / 8)

    def start(self, estimate: float) -> None:
        """Go on to a unit of so many estimated seconds."""
        self._finished_estimate += self._current_estimate
        self._current_estimate = estimate

    def advance(self, share: float, shots: int = 0, now: bool = False) -> None:
        """Note that this share of the unit is done, with so many more shots."""
        self._shots += shots
        due = now or time.monotonic() - self._reported > _REPORT_SECONDS
        if self._report and due:
            done = self._finished_estimate + min(1.0, share) * self._current_estimate
            write_record(self._report, Progress(done=done, seconds=self.elapsed, shots=self._shots))
            self._reported = time.monotonic()


@dataclass(frozen=True, kw_only=True)
class Unit(Storable):
    """A piece of a study's work. Each kind of study has its own subclasses."""

    stage: ClassVar[str] = "evaluate"
    seconds: float  # a rough estimate, which sizes jobs and never changes a result
    megabytes: int = 1000
    group: str = ""  # a job holds units of one group, such as a decoder
    open_ended: bool = False  # whether more work may well follow from it
    isolated: bool = False  # whether it needs a fresh process

    @property
    def shots_used(self) -> tuple[str, int, int] | None:
        """The task and the range of stored shots that it writes or reads."""
        return None

    def split(self, seconds: float) -> Iterator["Unit"]:
        """Parts of about this length, which can run side by side."""
        yield self

    def run(self, store: Store, clock: Clock) -> None:
        """Do what is not yet stored. Store at least one piece before looking at the clock."""
        raise NotImplementedError
