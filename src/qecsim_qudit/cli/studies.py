"""The commands that work on studies: run, init, list, check and report."""

import os
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

from qecsim_qudit.study.jobs import make_jobs
from qecsim_qudit.study.kinds import COLLECTION
from qecsim_qudit.study.outline import DEFAULT_JOB_MINUTES
from qecsim_qudit.study.run import RESULTS, conclude, plan_study
from qecsim_qudit.study.schema import checked_options, find_study, members, read_study, study_files
from qecsim_qudit.study.store import Store
from qecsim_qudit.support.documents import read_document
from qecsim_qudit.support.errors import InputError, say, whole
from qecsim_qudit.support.files import write_atomic

_STARTER = Path(__file__).parent / "starter"


def run_command(options: Namespace) -> int:
    cores = None if options.cores is None else whole("--cores", options.cores, 1, 100_000)
    study, how = read_study(find_study(options.study)), checked_options(options.job_minutes, options.keep_old_counts)
    if options.slurm or options.extra or os.environ.get("SNAKEMAKE_PROFILE"):
        from qecsim_qudit.study.launch import run_by_snakemake

        if status := run_by_snakemake(study, how, cores, options.slurm, options.extra):
            say("the run stopped early. Finished work is kept: run the same command again to go on.")
        return status
    from qecsim_qudit.study.interface import complete

    complete(study, how, cores)
    print(conclude(study))
    return 0


def init_command(options: Namespace) -> None:
    copies = {options.folder / path.name: path for path in sorted(_STARTER.glob("*.yaml"))}
    for target in copies:
        if target.exists():
            raise InputError(f"{target} exists, so nothing was written. Name another folder, or move the file.")
    for target, source in copies.items():
        write_atomic(target, source.read_bytes())
        print(f"Wrote {target}")
    print(f"Next: qecsim-qudit run {options.folder / 'my_study.yaml'}")


def _headline(path: Path, key: str) -> str:
    try:
        data = {name.lower(): value for name, value in read_document(path, matrices=True).data.items()}
    except InputError as error:
        return f"cannot be read: {error}"
    return " ".join(str(data.get(key) or "").split())


def _section(title: str, entries: Mapping[str, str]) -> str:
    width = max(map(len, entries))
    return "\n".join([title, *(f"  {name:{width}}  {text}".rstrip() for name, text in entries.items())])


def list_command(options: Namespace) -> None:
    from qecsim_qudit.codes.families import FAMILIES
    from qecsim_qudit.codes.library import code_files
    from qecsim_qudit.decoders.auto import SUMMARY
    from qecsim_qudit.decoders.plugins import plugins
    from qecsim_qudit.decoders.registry import AUTO, BUILT_IN, declaration

    codes = {name: _headline(path, "description") for name, path in sorted(code_files().items())}
    decoders = {AUTO: SUMMARY} | {name: declaration(name).summary for name in BUILT_IN}
    sections = {
        "Studies": {name: _headline(path, "title") for name, path in sorted(study_files().items())},
        "Codes": codes | {name: "A family: give its distance" for name in FAMILIES if name not in codes},
        "Decoders": decoders
        | {name: f"A plug-in: {entry.value}" for name, entry in plugins().items() if name not in decoders},
    }
    print("\n\n".join(_section(title, entries) for title, entries in sections.items()))


def check_command(options: Namespace) -> None:
    for study in members(read_study(find_study(options.study))):
        plan = plan_study(study)
        jobs = make_jobs(plan.outline.missing(Store(RESULTS / study.name)), DEFAULT_JOB_MINUTES)
        counts = ", ".join(f"{count:,} {name}" for name, count in plan.counts.items())
        print(f"{study.name} is valid: {counts}, with {len(jobs):,} job(s) to start.", *plan.notes, sep="\n")


def report_command(options: Namespace) -> None:
    from qecsim_qudit.study.report import write_collection_report, write_report

    def finished(folder: Path) -> Path:
        if not (folder / "study.json").is_file():
            raise InputError(f"{folder} holds no finished study. Run it first.")
        return folder

    given = [folder for folder in (Path(options.study), RESULTS / options.study) if (folder / "study.json").is_file()]
    if given:
        page = write_report(given[0], options.out)
    elif (study := read_study(find_study(options.study))).header.kind == COLLECTION:
        parts = [finished(RESULTS / each.name) for each in members(study)]
        page = write_collection_report(RESULTS / study.name, study.header, parts, options.out)
    else:
        page = write_report(finished(RESULTS / study.name), options.out)
    print(f"Report: {page}")
