"""The steps that rules run, as `python -m qecsim_qudit.study.steps STEP --log LOG FILE`. FILE is the rule's spec."""

import argparse
import contextlib
import sys
import time
import traceback
from pathlib import Path

from qecsim_qudit.study.jobs import STAGES
from qecsim_qudit.study.kinds import KINDS, Kind
from qecsim_qudit.study.store import Store, json_text, read_json, say
from qecsim_qudit.study.summary import TABLES
from qecsim_qudit.support.errors import InputError, describe_failure
from qecsim_qudit.support.files import write_atomic


def run_job(stage: str, path: Path) -> None:
    """Do what is not yet in the store, then leave a marker that lists the files that the job answers for."""
    store, job = Store(path.parents[2]), read_json(path)
    work = KINDS[job["kind"]].module("work")
    files = [name for unit in job["units"] for name in work.run(store, unit)]
    write_atomic(store.root / "done" / f"{path.stem}.{stage}", json_text({"files": sorted(set(files))}))


def _clear_other_kinds(store: Store, kind: Kind) -> None:
    """If the study was of another kind before, its tables would pass for results of this one."""
    for stamp in store.root.glob("steps/tabulate-*"):
        if stamp.name != f"tabulate-{kind.package}":
            for name in {*TABLES, *(name for other in KINDS.values() for name in other.tables)} - set(kind.tables):
                (store.folder / name).unlink(missing_ok=True)
            stamp.unlink()


def run_step(step: str, path: Path) -> None:
    if step in STAGES:
        return run_job(step, path)
    store, record = Store(path.parents[1]), read_json(path)
    kind = KINDS[record["kind"]]
    if step == "warm":
        kind.module("work").warm(record)
    elif step == "tabulate":
        _clear_other_kinds(store, kind)
        kind.module("results").tabulate(store, record)
        write_atomic(store.root / "versions.json", json_text({"versions": store.versions}))
        step = f"tabulate-{kind.package}"
    elif step == "fit":
        kind.module("results").fit(store, read_json(store.root / "points.json"), record)
    elif step == "plot":
        from qecsim_qudit.analysis.style import save, styled

        with styled():
            figure = kind.module("results").draw(store, read_json(store.root / "points.json"), record)
            save(figure, store.folder / store.folder.name)
    else:
        from qecsim_qudit.study.report import write_provenance, write_report

        write_provenance(store.folder)
        write_report(store.folder)
    return write_atomic(store.root / "steps" / step, "")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=[*STAGES, "warm", "tabulate", "fit", "plot", "report"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--log", type=Path, required=True)
    options, start = parser.parse_args(arguments), time.perf_counter()
    try:
        run_step(options.step, options.file)
        outcome, status = f"done in {time.perf_counter() - start:.2f} s\n", 0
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
