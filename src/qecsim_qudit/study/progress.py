"""A line that shows how far a run is, from what its jobs report as they go.

Estimated costs can be far off, so the time left is scaled by the pace that each decoder has really shown.
"""

import contextlib
import itertools
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from tqdm import tqdm

from qecsim_qudit.study.folder import Folder, Listed
from qecsim_qudit.study.records import read_record
from qecsim_qudit.study.units import Progress
from qecsim_qudit.support.errors import InputError

_SETTLED_SECONDS = 10.0  # before this much work is seen, the pace says more about start-up than about the study
_SETTLED_SHARE, _PATIENCE_SECONDS = 0.02, 300.0  # so does a sliver of the work, unless it has taken this long
_LOG_SECONDS = 15.0


def describe(jobs: Sequence[Listed], reports: Mapping[str, Progress], seconds: float) -> str:
    """For a pass that began so many seconds ago."""
    done: dict[str, float] = defaultdict(float)
    spent: dict[str, float] = defaultdict(float)
    for job in jobs:
        if job.id in reports:
            done[job.stage + job.group] += reports[job.id].done
            spent[job.stage + job.group] += reports[job.id].seconds
    left = 0.0
    for job in jobs:
        key, own = job.stage + job.group, reports.get(job.id, Progress())
        left += max(0.0, job.seconds - own.done) * (spent[key] / done[key] if done[key] else 1)
    total = sum(spent.values())
    line = f"{100 * total / max(total + left, 1e-9):3.0f}%, {sum(own.shots for own in reports.values()):,} shots"
    if total < min(max(_SETTLED_SECONDS, _SETTLED_SHARE * left), _PATIENCE_SECONDS):
        return line
    word = "at least" if any(job.open_ended for job in jobs) else "about"
    return f"{line}, {word} {tqdm.format_interval(left * seconds / total)} to go"


def _current(folders: Sequence[Folder], since: float) -> tuple[str, Folder, Sequence[Listed]] | None:
    """The latest pass of the first study that has work left."""
    for folder in folders:
        paths = list(itertools.takewhile(lambda path: path.exists(), map(folder.pass_file, itertools.count())))
        if paths and paths[-1].stat().st_mtime >= since and (jobs := folder.read_pass(len(paths) - 1).jobs):
            return folder.path.name + f", pass {len(paths)}" * (len(paths) > 1), folder, jobs
    return None


def _watch(folders: Sequence[Folder], since: float, stop: threading.Event) -> None:
    terminal, shown = sys.stderr.isatty(), False
    first_seen: dict[str, float] = {}
    due = time.time() + (0 if terminal else _LOG_SECONDS)
    while not stop.wait(1):
        with contextlib.suppress(InputError, OSError):  # a file may go while it is read
            if (current := _current(folders, since - 2)) is None:
                continue
            label, folder, jobs = current
            began = first_seen.setdefault(label, time.time() - 1)
            if time.time() < due:
                continue
            reports = {path.stem: read_record(path, Progress) for path in folder.work.glob("progress/[!.]*.json")}
            own = {job.id: reports[job.id] for job in jobs if job.id in reports}
            line = f"{tqdm.format_interval(time.time() - since)} {label}: {describe(jobs, own, time.time() - began)}"
            print(f"\r{line}\033[K" if terminal else line, end="" if terminal else "\n", file=sys.stderr, flush=True)
            shown, due = True, time.time() + (0 if terminal else _LOG_SECONDS)
    if shown and terminal:
        print("\r\033[K", end="", file=sys.stderr, flush=True)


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
