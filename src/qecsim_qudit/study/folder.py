"""A study's results folder: the specs that steps read, the stamps that they leave, and the passes of jobs.

A spec is rewritten only when it changes. A stamp lists the files that its step wrote, and is removed when one of them
is gone, when the spec changes, or when an earlier step has to run. So a step is due exactly if it has no stamp.
"""

import contextlib
import shutil
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from qecsim_qudit import __version__
from qecsim_qudit.study.identity import ANALYSIS_REVISION
from qecsim_qudit.study.jobs import Job, make_jobs
from qecsim_qudit.study.kinds import KINDS
from qecsim_qudit.study.outline import Drawing, Options, Outline, Plan, Window
from qecsim_qudit.study.records import Tagged, holds_record, plain, read_json, read_record, write_record
from qecsim_qudit.study.schema import Study
from qecsim_qudit.study.store import Store
from qecsim_qudit.support.errors import InputError

SPECS = {"tabulate": "points.json", "fit": "fit.json", "plot": "figure.json", "report": "resolved.json"}
VERIFIED_BYTES = 2**30  # past this, a stored file is trusted until a job reads it
_ORPHAN_SECONDS = 3600


@dataclass(frozen=True)
class Points:
    kind: str
    analysis: str
    outline: Tagged[Outline]


@dataclass(frozen=True)
class Windows:
    curves: tuple[Window, ...]


@dataclass(frozen=True)
class Listed:
    """A job, as the list of its pass has it."""

    id: str
    stage: str
    seconds: float
    group: str
    open_ended: bool
    isolated: bool


@dataclass(frozen=True)
class Pass:
    jobs: tuple[Listed, ...]
    job_minutes: int


@dataclass(frozen=True)
class Folder:
    path: Path

    @property
    def work(self) -> Path:
        return self.path / "work"

    def spec(self, step: str) -> Path:
        return self.work / SPECS[step]

    def stamp(self, step: str, kind: str) -> Path:
        return self.work / "steps" / (f"tabulate-{KINDS[kind].package}" if step == "tabulate" else step)

    def job_file(self, job: str) -> Path:
        return self.work / "jobs" / f"{job}.json"

    def marker(self, job: str, stage: str) -> Path:
        return self.work / "done" / f"{job}.{stage}"

    def progress_file(self, job: str) -> Path:
        return self.work / "progress" / f"{job}.json"

    def pass_file(self, number: int) -> Path:
        return self.work / "passes" / f"{number}.json"

    def read_pass(self, number: int) -> Pass:
        return read_record(self.pass_file(number), Pass)

    def drawing(self) -> Drawing:
        return read_record(self.spec("plot"), Drawing)

    def write_pass(self, number: int, outline: Outline, job_minutes: int) -> list[Job]:
        """Plan what is missing. The first pass also checks the stored files."""
        store = Store(self.path, 0 if number else VERIFIED_BYTES)
        jobs = make_jobs(outline.missing(store), job_minutes, number)
        listed = []
        for job in jobs:
            write_record(self.job_file(job.id), job)
            open_ended, first = any(unit.open_ended for unit in job.units), job.units[0]
            listed.append(Listed(job.id, job.stage, job.seconds, first.group, open_ended, first.isolated))
        write_record(self.pass_file(number), Pass(tuple(listed), job_minutes))
        return jobs

    def leave_stamp(self, step: str, kind: str, files: Iterable[str]) -> None:
        self.stamp(step, kind).unlink(missing_ok=True)  # so that it is newer than the files
        write_record(self.stamp(step, kind), {"files": sorted(files)})

    def _stamp_holds(self, stamp: Path) -> bool:
        try:
            return all((self.path / name).is_file() for name in read_json(stamp)["files"])
        except InputError:
            return False

    def _tidy(self) -> None:
        for name in ("jobs", "done", "passes", "progress"):
            shutil.rmtree(self.work / name, ignore_errors=True)
        for path in self.work.glob("logs/job-*"):
            path.unlink()
        for path in self.path.rglob(".*.partial"):
            with contextlib.suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > _ORPHAN_SECONDS:
                    path.unlink()

    def prepare(self, study: Study, plan: Plan, options: Options) -> None:
        """Write the specs and the first pass. The caller holds the lock."""
        kind = study.header.kind
        plan.stock(Store(self.path, VERIFIED_BYTES))
        self._tidy()
        header = study.header.model_dump(exclude={"sweeps", "format"}) | {"title": study.header.title or study.name}
        drawing = plain(plan.drawing) | {"title": header["title"]}
        resolved = {"name": study.name, **header, "sweeps": plan.sweeps, "overrides": study.overrides}
        specs = {
            "tabulate": Points(kind, f"{__version__} {ANALYSIS_REVISION}", plan.outline),
            "fit": Windows(plan.windows),
            "plot": drawing,
            "report": resolved | {"inputs": plan.inputs, "figure": drawing, "code_versions": plan.revisions},
        }
        due = bool(self.write_pass(0, plan.outline, options.job_minutes))
        for step in steps_of(kind):
            stamp = self.stamp(step, kind)
            if due := due or not self._stamp_holds(stamp) or not holds_record(self.spec(step), specs[step]):
                stamp.unlink(missing_ok=True)
        for step, spec in specs.items():  # only now, so that a kill cannot leave a new spec with an old stamp
            write_record(self.spec(step), spec)


def steps_of(kind: str) -> list[str]:
    return [step for step in SPECS if step != "fit" or KINDS[kind].fitted]
