"""What the Snakefile calls: it plans a study, checks the stored work, and names the files that each rule needs.

Planning writes a small file for each job. A job reads only that, so cluster jobs neither plan nor see later edits.
A finished job leaves a marker that lists its files. If one of them is damaged or gone, the marker is removed, and the
job runs again and redoes what is missing.
"""

import contextlib
import fcntl
import functools
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from qecsim_qudit.study.identity import code_version
from qecsim_qudit.study.jobs import STAGES, Job, Plan
from qecsim_qudit.study.kinds import COLLECTION, KINDS
from qecsim_qudit.study.schema import Study, find_study, members, read_study
from qecsim_qudit.study.store import Store, json_text, read_json, say
from qecsim_qudit.support.errors import InputError, describe_failure
from qecsim_qudit.support.files import write_if_changed

RESULTS = Path("results")
_ALWAYS_CHECKED_BYTES = 2**30  # past this, a file that is older than its marker is trusted until a job reads it
_ORPHAN_SECONDS = 3600

chosen: list[Study] = []  # set by `qecsim-qudit run`
quiet = False  # whether that shows a progress bar, and so prints the results itself once the bar is gone
requested: dict[str, Study] = {}  # the studies that this run was asked for
plans: dict[str, Plan] = {}
reused: set[Path] = set()  # the markers of jobs that earlier runs finished
_known: dict[str, Study] = {}
_locks: dict[str, IO[str]] = {}


def plan_study(study: Study) -> Plan:
    plan: Plan = KINDS[study.header.kind].module("plan").plan(study)
    return plan


def reset() -> None:
    """Forget every study and release its folder."""
    for file in _locks.values():
        file.close()
    for state in (chosen, requested, plans, reused, _known, _locks):
        state.clear()


def marker(name: str, stage: str, job: str) -> Path:
    return RESULTS / name / "work" / "done" / f"{job}.{stage}"


def _lock(name: str) -> None:
    """Hold the study's folder until this process ends, however it ends."""
    path = RESULTS / name / "work" / "lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    file = _locks[name] = open(path, "a")  # noqa: SIM115
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another run is working in {RESULTS / name}. Wait for it to end, or stop it.") from None
    except OSError as error:
        say(f"cannot lock {path} ({error.strerror}), so take care to start one run at a time.")


def _still_done(store: Store, path: Path, budget: list[int]) -> bool:
    try:
        names, finished = read_json(path)["files"], path.stat().st_mtime
    except InputError:
        return False
    whole = True
    for name in names:
        with contextlib.suppress(FileNotFoundError):
            status = (store.root / name).stat()
            budget[0] -= status.st_size
            if (budget[0] < 0 and status.st_mtime <= finished) or store.sound(name):
                continue
        whole = False
    return whole


def _write_jobs(store: Store, name: str, kind: str, jobs: list[Job]) -> None:
    budget, wanted = [_ALWAYS_CHECKED_BYTES], {job.id for job in jobs}
    for job in jobs:
        spec = {"kind": kind, "needs": job.needs, "units": [unit.spec for unit in job.units]}
        size = {"seconds": job.seconds, "megabytes": max(unit.megabytes for unit in job.units)}
        write_if_changed(store.root / "jobs" / f"{job.id}.json", json_text(spec | size))
        done = marker(name, job.stage, job.id)
        if not _still_done(store, done, budget):
            done.unlink(missing_ok=True)
        else:
            reused.add(done)
    for path in [*store.root.glob("jobs/[!.]*"), *store.root.glob("done/[!.]*"), *store.root.glob("logs/job-*")]:
        if path.stem.removeprefix("job-") not in wanted:
            path.unlink()
    for path in store.folder.rglob(".*.partial"):
        with contextlib.suppress(FileNotFoundError):
            if time.time() - path.stat().st_mtime > _ORPHAN_SECONDS:
                path.unlink()


def prepare(study: Study, plan: Plan) -> None:
    store, kind = Store(RESULTS / study.name), study.header.kind
    _lock(study.name)
    for note in plan.notes:
        say(note)
    plan.stock(store)
    _write_jobs(store, study.name, kind, plan.jobs)
    header = study.header.model_dump(exclude={"sweeps", "format"}) | {"title": study.header.title or study.name}
    common = {"kind": kind, "analysis": code_version("analysis")}
    files = {
        "points": common | plan.points,
        "fit": common | plan.fit,
        "figure": common | {"title": header["title"]} | plan.figure,
        "resolved": {"name": study.name, **header, "sweeps": plan.sweeps, "inputs": plan.inputs},
    }
    for name, record in files.items():
        write_if_changed(store.root / f"{name}.json", json_text(record))
    plans[study.name] = plan


def _study(name: str) -> Study:
    if name not in _known:
        _known[name] = read_study(find_study(name))
    return _known[name]


def _plan(name: str) -> Plan:
    if name not in plans:
        prepare(_study(name), plan_study(_study(name)))
    return plans[name]


def _stops_cleanly(function: Callable[..., list[str]]) -> Callable[..., list[str]]:
    """Snakemake shows a traceback for an exception in an input function, so bad input ends the process here."""

    @functools.wraps(function)
    def guarded(*arguments: Any) -> list[str]:
        try:
            return function(*arguments)
        except (InputError, OSError) as error:
            say(f"error: {describe_failure(error)}")
            sys.stdout.flush()
            os._exit(1)

    return guarded


def _outputs(study: Study) -> Iterator[Path]:
    kind, folder = KINDS[study.header.kind], RESULTS / study.name
    yield from (folder / name for name in (*kind.tables, *["fits.csv"] * kind.fitted))
    yield from (folder / name for name in (f"{study.name}.png", f"{study.name}.pdf", "study.json", "report.html"))
    steps = [f"tabulate-{kind.package}", *["fit"] * kind.fitted, "plot", "report"]
    yield from (folder / "work" / "steps" / step for step in steps)
    yield from (marker(study.name, job.stage, job.id) for job in _plan(study.name).jobs)


@_stops_cleanly
def targets(name: str | None = None) -> list[str]:
    """Everything that a study makes. With no name, that of `qecsim-qudit run`."""
    if name is None and not chosen:
        raise InputError("name a study, as in `snakemake --cores 4 threshold`. `qecsim-qudit list` shows them.")
    study = chosen[0] if name is None else _study(name)
    studies = members(study) if study.header.kind == COLLECTION else [study]
    _known.update({each.name: each for each in studies})
    requested[study.name] = study
    # All are checked before any folder is touched.
    for each, plan in [(each, plan_study(each)) for each in studies if each.name not in plans]:
        prepare(each, plan)
    return [str(path) for each in studies for path in _outputs(each)]


@_stops_cleanly
def finished_jobs(wildcards: Any) -> list[str]:
    return [str(marker(wildcards.study, job.stage, job.id)) for job in _plan(wildcards.study).jobs]


@_stops_cleanly
def tables(wildcards: Any) -> list[str]:
    _plan(wildcards.study)
    return [str(RESULTS / wildcards.study / name) for name in KINDS[_study(wildcards.study).header.kind].tables]


@_stops_cleanly
def tables_and_fits(wildcards: Any) -> list[str]:
    fitted = KINDS[_study(wildcards.study).header.kind].fitted
    return tables(wildcards) + [str(RESULTS / wildcards.study / "fits.csv")] * fitted


def _job(wildcards: Any) -> dict[str, Any]:
    return read_json(RESULTS / wildcards.study / "work" / "jobs" / f"{wildcards.job}.json")


@_stops_cleanly
def sampled_first(wildcards: Any) -> list[str]:
    return [str(marker(wildcards.study, STAGES[0], job)) for job in _job(wildcards)["needs"]]


def minutes(wildcards: Any, attempt: int) -> int:
    """A generous limit: the estimate is rough, and a node may have to compile the kernels."""
    return attempt * (10 + math.ceil(_job(wildcards)["seconds"] / 6))


def megabytes(wildcards: Any, attempt: int) -> int:
    return attempt * int(_job(wildcards)["megabytes"])


def finish() -> None:
    """Print the results of what was asked for, and write the report of any collection."""
    from qecsim_qudit.study.report import write_collection_report
    from qecsim_qudit.study.summary import summary

    for study in requested.values():
        if study.header.kind == COLLECTION:
            folders = [RESULTS / each.name for each in members(study)]
            page = write_collection_report(RESULTS / study.name, study.header, folders)
            print("\n".join([*(f"Figure: {folder / folder.name}.png" for folder in folders), f"Report: {page}"]))
        else:
            print(summary(RESULTS / study.name))
    requested.clear()
