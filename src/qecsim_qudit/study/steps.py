"""A study's steps. Rules and workers run them as `python -m qecsim_qudit.study.steps STEP FILE --log LOG`.

FILE is the step's spec, or for `pass` the list of jobs to write.
"""

import argparse
import contextlib
import sys
import time
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path

from qecsim_qudit.study.folder import SPECS, Folder, Points, Windows
from qecsim_qudit.study.jobs import STAGES, Job
from qecsim_qudit.study.records import read_record, write_record
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.tables import SIDE_FIGURES, TABLES, Table, write_table
from qecsim_qudit.study.units import Clock
from qecsim_qudit.support.errors import InputError, describe_failure, say
from qecsim_qudit.support.files import write_atomic

_FITTED = {
    "fits.csv",
    "windows.csv",
    "thresholds.csv",
    "breakeven.csv",
    "per_round.csv",
    "per_gate.csv",
    "crossings.csv",
    "stability.csv",
    "suppression.csv",
    "distances.csv",
    "budget.csv",
}


def run_job(folder: Folder, name: str) -> None:
    """Run a job's units until they are done or its time is up. The first always runs, so every pass gains ground."""
    job = read_record(folder.job_file(name), Job)
    store = Store(folder.path)
    clock = Clock(job.deadline, folder.progress_file(name))
    for unit in job.units:
        clock.start(unit.seconds)
        unit.run(store, clock)
        if clock.expired:
            break
    clock.advance(1, now=True)
    write_atomic(folder.marker(name, job.stage), "")


def plan_pass(folder: Folder, number: int) -> None:
    """Write the jobs for what the passes before this one have left."""
    outline = read_record(folder.spec("tabulate"), Points).outline
    previous = folder.read_pass(number - 1)
    folder.write_pass(number, outline, previous.job_minutes)


def _write_tables(folder: Folder, tables: Mapping[str, Table], replaced: set[str]) -> list[str]:
    """Write the tables that are not empty, and return their names.

    Any other file in `replaced` is left from an earlier form of the study, and is removed.
    """
    written = [name for name, table in tables.items() if table.rows or table.columns]
    for name in replaced - set(written):
        (folder.path / name).unlink(missing_ok=True)
    for name in written:
        write_table(folder.path / name, tables[name])
    return written


def _tabulate(folder: Folder, points: Points) -> list[str]:
    # This kind's stamp is gone, or the step would not run. So any that is left is from another kind of study.
    stamps_of_other_kinds = list(folder.work.glob("steps/tabulate-*"))
    for stamp in stamps_of_other_kinds:
        stamp.unlink()
    replaced = set(TABLES)
    if not stamps_of_other_kinds:
        replaced -= _FITTED
    store = Store(folder.path)
    written = _write_tables(folder, points.outline.tables(store), replaced)
    write_record(folder.work / "versions.json", {"versions": store.versions})
    return [*written, "work/versions.json"]


def _fit(folder: Folder, points: Points) -> list[str]:
    windows = read_record(folder.spec("fit"), Windows).curves
    tables = points.outline.fits(Store(folder.path), windows)
    return _write_tables(folder, tables, _FITTED)


def _figure_files(stems: Iterable[str]) -> list[str]:
    return [f"{stem}.{extension}" for stem in stems for extension in ("png", "pdf")]


def _plot(folder: Folder, kind: str) -> list[str]:
    from qecsim_qudit.analysis.style import save, styled
    from qecsim_qudit.study.results import draw, read_tables

    name = folder.path.name
    tables = read_tables(folder.path)
    functions = {name: "draw"}  # by the name of the figure
    for figure in SIDE_FIGURES:
        if figure.table in tables:
            functions[figure.stem(name)] = f"draw_{figure.name}"
        else:  # an earlier form of the study may have had it
            for file in _figure_files([figure.stem(name)]):
                (folder.path / file).unlink(missing_ok=True)
    with styled():
        for stem, function in functions.items():
            save(draw(kind, tables, folder.drawing(), function), folder.path / stem)
    return _figure_files(functions)


def _report(folder: Folder) -> list[str]:
    from qecsim_qudit.study.report import write_provenance, write_report

    provenance = write_provenance(folder.path)
    page = write_report(folder.path)
    return [provenance.name, page.name]


def analyse(folder: Folder, step: str) -> None:
    """Run one of the steps that follow the jobs, and stamp it with the files that it wrote."""
    points = read_record(folder.spec("tabulate"), Points)
    if step == "tabulate":
        files = _tabulate(folder, points)
    elif step == "fit":
        files = _fit(folder, points)
    elif step == "plot":
        files = _plot(folder, points.kind)
    else:
        files = _report(folder)
    folder.leave_stamp(step, points.kind, files)


def run_step(step: str, path: Path) -> None:
    """Run any step, in the results folder that holds `path`."""
    if step in STAGES:  # FOLDER/work/jobs/JOB.json
        run_job(Folder(path.parents[2]), path.stem)
    elif step == "pass":  # FOLDER/work/passes/NUMBER.json
        plan_pass(Folder(path.parents[2]), int(path.stem))
    elif step == "warm":  # FOLDER/work/points.json
        read_record(path, Points).outline.warm()
        write_atomic(path.parent / "steps" / "warm", "")
    else:  # FOLDER/work/SPEC.json
        analyse(Folder(path.parents[1]), step)


def _write_log(options: argparse.Namespace, outcome: str) -> None:
    with contextlib.suppress(OSError):
        write_atomic(options.log, f"{options.step} {options.file}\n{outcome}")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=[*STAGES, *SPECS, "pass", "warm"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--log", type=Path, required=True)
    options = parser.parse_args(arguments)
    start = time.perf_counter()
    try:
        run_step(options.step, options.file)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if isinstance(error, InputError | OSError):
            say(f"error: {describe_failure(error)}")
        else:
            say(f"error: {options.step} failed with {error!r}. The traceback is in {options.log}.")
        _write_log(options, traceback.format_exc())
        return 1
    _write_log(options, f"done in {time.perf_counter() - start:.2f} s\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
