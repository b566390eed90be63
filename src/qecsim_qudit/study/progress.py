"""A line that shows how far a run is, from what its jobs report as they go.

Estimated costs can be far off, so the time left is scaled by the pace that each decoder has really shown.
"""

import contextlib
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from tqdm import tqdm

from qecsim_qudit.study.folder import Folder, Listed
from qecsim_qudit.study.records import read_record
from qecsim_qudit.study.units import Progress
from qecsim_qudit.support.errors import InputError

_SETTLED_SECONDS = 10.0  # before this much work is seen, the pace says more about start-up than about the study
_SETTLED_SHARE = 0.02  # so does a sliver of the work,
_PATIENCE_SECONDS = 300.0  # unless it has taken this long
_LOG_SECONDS = 15.0
_STAMP_SLACK_SECONDS = 2  # some file systems round their time stamps
_ERASE_TO_END = "\033[K"


@dataclass
class _Pace:
    """Of the jobs that share a stage and a group."""

    estimated: float = 0.0  # seconds, for the work done so far
    spent: float = 0.0  # on that work

    @property
    def slowdown(self) -> float:
        return self.spent / self.estimated if self.estimated else 1


def _spent_and_left(jobs: Sequence[Listed], reports: Mapping[str, Progress]) -> tuple[float, float]:
    """Real seconds, summed over the jobs."""
    paces: dict[tuple[str, str], _Pace] = defaultdict(_Pace)
    for job in jobs:
        if job.id in reports:
            pace = paces[job.stage, job.group]
            pace.estimated += reports[job.id].done
            pace.spent += reports[job.id].seconds
    left = 0.0
    for job in jobs:
        report = reports.get(job.id, Progress())
        estimated_left = max(0.0, job.seconds - report.done)
        left += estimated_left * paces[job.stage, job.group].slowdown
    spent = sum(pace.spent for pace in paces.values())
    return spent, left


def describe(jobs: Sequence[Listed], reports: Mapping[str, Progress], seconds: float) -> str:
    """For a pass that began so many seconds ago."""
    spent, left = _spent_and_left(jobs, reports)
    percent = 100 * spent / max(spent + left, 1e-9)
    shots = sum(report.shots for report in reports.values())
    line = f"{percent:3.0f}%, {shots:,} shots"
    settling = max(_SETTLED_SECONDS, _SETTLED_SHARE * left)
    if spent < min(settling, _PATIENCE_SECONDS):
        return line
    hedge = "at least" if any(job.open_ended for job in jobs) else "about"
    wait = tqdm.format_interval(left * seconds / spent)
    return f"{line}, {hedge} {wait} to go"


@dataclass(frozen=True)
class _RunningPass:
    label: str
    folder: Folder
    jobs: Sequence[Listed]

    def reports(self) -> dict[str, Progress]:
        """By job, of those that have begun."""
        paths = {job.id: self.folder.progress_file(job.id) for job in self.jobs}
        return {job: read_record(path, Progress) for job, path in paths.items() if path.exists()}


def _running_pass(folders: Sequence[Folder], since: float) -> _RunningPass | None:
    """The latest pass of the first study that has work left. One written before `since` is an earlier run's."""
    for folder in folders:
        passes = 0
        while folder.pass_file(passes).exists():
            passes += 1
        if not passes or folder.pass_file(passes - 1).stat().st_mtime < since:
            continue
        jobs = folder.read_pass(passes - 1).jobs
        if jobs:
            label = folder.path.name
            if passes > 1:
                label += f", pass {passes}"
            return _RunningPass(label=label, folder=folder, jobs=jobs)
    return None


def _show(line: str, terminal: bool) -> None:
    if terminal:
        print(f"\r{line}{_ERASE_TO_END}", end="", file=sys.stderr, flush=True)
    else:
        print(line, file=sys.stderr, flush=True)


def _watch(folders: Sequence[Folder], since: float, stop: threading.Event) -> None:
    """Look at the folders every second, until told to stop."""
    terminal = sys.stderr.isatty()
    pause = 0 if terminal else _LOG_SECONDS
    due = time.time() + pause
    first_seen: dict[str, float] = {}  # by the label of a pass
    shown = False
    while not stop.wait(1):
        with contextlib.suppress(InputError, OSError):  # a file may go while it is read
            running = _running_pass(folders, since - _STAMP_SLACK_SECONDS)
            if running is None:
                continue
            began = first_seen.setdefault(running.label, time.time() - 1)
            if time.time() < due:
                continue
            state = describe(running.jobs, running.reports(), time.time() - began)
            elapsed = tqdm.format_interval(time.time() - since)
            _show(f"{elapsed} {running.label}: {state}", terminal)
            shown = True
            due = time.time() + pause
    if shown and terminal:
        _show("", terminal)


@contextlib.contextmanager
def showing_progress(folders: Sequence[Folder], since: float) -> Iterator[None]:
    """A terminal gets one line that changes, and anything else a new line now and then."""
    stop = threading.Event()
    watcher = threading.Thread(target=_watch, args=(folders, since, stop), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
