"""A study's steps. Rules and workers run them as `python -m qecsim_qudit.study.steps STEP FILE --log LOG`.

FILE is the step's spec, or for `pass` the list of jobs to write.
"""

import argparse
import contextlib
import sys
import time
import traceback
from collections.abc import Mapping
from pathlib import Path

from qecsim_qudit.study.folder import SPECS, Folder, Points, Windows
from qecsim_qudit.study.jobs import STAGES, Job
from qecsim_qudit.study.records import read_record, write_record
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.tables import TABLES, Table, write_table
from qecsim_qudit.study.units import Clock
from qecsim_qudit.support.errors import InputError, describe_failure, say
from qecsim_qudit.support.files import write_atomic

_FITTED = ("fits.csv", "windows.csv", "thresholds.csv", "breakeven.csv")


def run_job(folder: Folder, name: str) -> None:
    job, store = read_record(folder.job_file(name), Job), Store(folder.path)
    clock = Clock(job.deadline, folder.progress_file(name))
    for index, unit in enumerate(job.units):
        if index and clock.expired:
            break
        clock.start(unit.seconds)
        unit.run(store, clock)
    clock.advance(1, now=True)
    write_atomic(folder.marker(name, job.stage), "")


def plan_pass(folder: Folder, number: int) -> None:
    outline = read_record(folder.spec("tabulate"), Points).outline
    folder.write_pass(number, outline, folder.read_pass(number - 1).job_minutes)


def _write_tables(folder: Folder, tables: Mapping[str, Table], own: set[str]) -> list[str]:
    """Of the step's `own` tables, those that it does not write are left from an earlier form of the study."""
    written = [name for name, table in tables.items() if table.rows or table.columns]
    for name in own - set(written):
        (folder.path / name).unlink(missing_ok=True)
    for name in written:
        write_table(folder.path / name, tables[name])
    return written


def _tabulate(folder: Folder, points: Points) -> list[str]:
    store = Store(folder.path)
    changed_kind = any(folder.work.glob("steps/tabulate-*"))  # this kind's stamp is gone, or the step would not run
    for stamp in folder.work.glob("steps/tabulate-*"):
        stamp.unlink()
    own = set(TABLES) - (set() if changed_kind else set(_FITTED))
    written = _write_tables(folder, points.outline.tables(store), own)
    write_record(folder.work / "versions.json", {"versions": store.versions})
    return [*written, "work/versions.json"]


def _plot(folder: Folder, kind: str) -> list[str]:
    from qecsim_qudit.analysis.style import save, styled
    from qecsim_qudit.study.results import draw, read_tables

    with styled():
        save(draw(kind, read_tables(folder.path), folder.drawing()), folder.path / folder.path.name)
    return [f"{folder.path.name}.{extension}" for extension in ("png", "pdf")]


def analyse(folder: Folder, step: str) -> None:
    points = read_record(folder.spec("tabulate"), Points)
    if step == "tabulate":
        files = _tabulate(folder, points)
    elif step == "fit":
        windows = read_record(folder.spec(step), Windows).curves
        files = _write_tables(folder, points.outline.fits(Store(folder.path), windows), set(_FITTED))
    elif step == "plot":
        files = _plot(folder, points.kind)
    else:
        from qecsim_qudit.study.report import write_provenance, write_report

        files = [write_provenance(folder.path).name, write_report(folder.path).name]
    folder.leave_stamp(step, points.kind, files)


def run_step(step: str, path: Path) -> None:
    if step in STAGES:
        run_job(Folder(path.parents[2]), path.stem)
    elif step == "pass":
        plan_pass(Folder(path.parents[2]), int(path.stem))
    elif step == "warm":
        read_record(path, Points).outline.warm()
        write_atomic(path.parent / "steps" / "warm", "")
    else:
        analyse(Folder(path.parents[1]), step)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=[*STAGES, *SPECS, "pass", "warm"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--log", type=Path, required=True)
    options, start = parser.parse_args(arguments), time.perf_counter()
    try:
        run_step(options.step, options.file)
        outcome, status = f"done in {time.perf_counter() - start:.2f} s\n", 0
    except KeyboardInterrupt:
        return 130
    except (InputError, OSError) as error:
        say(f"error: {describe_failure(error)}")
        outcome, status = traceback.format_exc(), 1
    except Exception as error:
        say(f"error: {options.step} failed with {error!r}. The traceback is in {options.log}.")
        outcome, status = traceback.format_exc(), 1
    with contextlib.suppress(OSError):
        write_atomic(options.log, f"{options.step} {options.file}\n{outcome}")
    return status


if __name__ == "__main__":
    sys.exit(main())
