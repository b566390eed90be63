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
from typing import Any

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
_ORPHAN_SECONDS = 3600  # a half-written file of this age has no writer any more


@dataclass(frozen=True)
class Points:
    """The spec of the step that writes the tables."""

    kind: str
    analysis: str  # a version, so that an upgrade writes them again
    outline: Tagged[Outline]


@dataclass(frozen=True)
class Windows:
    """The spec of the step that fits."""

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

    @staticmethod
    def of(job: Job) -> "Listed":
        return Listed(
            id=job.id,
            stage=job.stage,
            seconds=job.seconds,
            group=job.units[0].group,
            open_ended=any(unit.open_ended for unit in job.units),
            isolated=job.units[0].isolated,
        )


@dataclass(frozen=True)
class Pass:
    jobs: tuple[Listed, ...]
    job_minutes: int


@dataclass(frozen=True)
class Folder:
    """Where each of a study's files is, under results/NAME/."""

    path: Path

    @property
    def work(self) -> Path:
        return self.path / "work"

    def spec(self, step: str) -> Path:
        return self.work / SPECS[step]

    def stamp(self, step: str, kind: str) -> Path:
        # Each kind has tables, and so a rule, of its own. Snakemake tells the rules apart by their stamps.
        name = f"tabulate-{KINDS[kind].package}" if step == "tabulate" else step
        return self.work / "steps" / name

    def job_file(self, job: str) -> Path:
        return self.work / "jobs" / f"{job}.json"

    def marker(self, job: str, stage: str) -> Path:
        """The empty file that a job leaves when it ends."""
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
        store = Store(self.path, verified_bytes=VERIFIED_BYTES if number == 0 else 0)
        jobs = make_jobs(outline.missing(store), job_minutes, number)
        for job in jobs:
            write_record(self.job_file(job.id), job)
        listed = tuple(Listed.of(job) for job in jobs)
        write_record(self.pass_file(number), Pass(jobs=listed, job_minutes=job_minutes))
        return jobs

    def leave_stamp(self, step: str, kind: str, files: Iterable[str]) -> None:
        stamp = self.stamp(step, kind)
        stamp.unlink(missing_ok=True)  # so that it is newer than the files
        write_record(stamp, {"files": sorted(files)})

    def _stamp_holds(self, stamp: Path) -> bool:
        """Whether the stamp is there, and so is every file that it lists."""
        try:
            return all((self.path / name).is_file() for name in read_json(stamp)["files"])
        except InputError:
            return False

    def _tidy(self) -> None:
        """Remove what an earlier run's jobs left, apart from their results."""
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
        specs = _specs(study, plan)
        jobs = self.write_pass(0, plan.outline, options.job_minutes)
        due = bool(jobs)  # once a step is due, so is every later one
        for step in steps_of(kind):
            stamp = self.stamp(step, kind)
            if not due:
                due = not self._stamp_holds(stamp) or not holds_record(self.spec(step), specs[step])
            if due:
                stamp.unlink(missing_ok=True)
        for step, spec in specs.items():  # only now, so that a kill cannot leave a new spec with an old stamp
            write_record(self.spec(step), spec)


def _specs(study: Study, plan: Plan) -> dict[str, Any]:
    """What each step reads, by step."""
    title = study.header.title or study.name
    header = study.header.model_dump(exclude={"sweeps", "format"}) | {"title": title}
    drawing = plain(plan.drawing) | {"title": title}
    points = Points(kind=study.header.kind, analysis=f"{__version__} {ANALYSIS_REVISION}", outline=plan.outline)
    resolved = {
        "name": study.name,
        **header,
        "sweeps": plan.sweeps,
        "overrides": study.overrides,
        "inputs": plan.inputs,
        "figure": drawing,
        "code_versions": plan.revisions,
    }
    return {"tabulate": points, "fit": Windows(plan.windows), "plot": drawing, "report": resolved}


def steps_of(kind: str) -> list[str]:
    """The steps that follow the jobs in a study of this kind, in order."""
    steps = list(SPECS)
    if not KINDS[kind].fitted:
        steps.remove("fit")
    return steps
