"""The commands that work on studies: run, init, list, check and report."""

import os
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

from qecsim_qudit.study.jobs import make_jobs
from qecsim_qudit.study.kinds import COLLECTION
from qecsim_qudit.study.outline import DEFAULT_JOB_MINUTES, MAX_CORES
from qecsim_qudit.study.run import RESULTS, conclude, plan_study
from qecsim_qudit.study.schema import Study, checked_options, find_study, members, read_study, study_files
from qecsim_qudit.study.store import Store
from qecsim_qudit.support.documents import read_document
from qecsim_qudit.support.errors import InputError, say, whole
from qecsim_qudit.support.files import write_atomic

_STARTER = Path(__file__).parent / "starter"


def run_command(options: Namespace) -> int:
    cores = None if options.cores is None else whole("--cores", options.cores, 1, MAX_CORES)
    study = read_study(find_study(options.study))
    run_options = checked_options(options.job_minutes, options.keep_old_counts)
    if options.slurm or options.extra or os.environ.get("SNAKEMAKE_PROFILE"):
        from qecsim_qudit.study.launch import run_by_snakemake

        status = run_by_snakemake(study, run_options, cores, options.slurm, options.extra)
        if status:
            say("the run stopped early. Finished work is kept: run the same command again to go on.")
        return status
    from qecsim_qudit.study.interface import complete

    complete(study, run_options, cores)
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
    """One key of a YAML file, on one line."""
    try:
        document = read_document(path, matrices=True)
    except InputError as error:
        return f"cannot be read: {error}"
    entries = {name.lower(): value for name, value in document.data.items()}
    words = str(entries.get(key) or "").split()
    return " ".join(words)


def _listed_studies() -> dict[str, str]:
    return {name: _headline(path, "title") for name, path in sorted(study_files().items())}


def _listed_codes() -> dict[str, str]:
    from qecsim_qudit.codes.families import FAMILIES
    from qecsim_qudit.codes.library import code_files

    codes = {name: _headline(path, "description") for name, path in sorted(code_files().items())}
    for name in FAMILIES:
        codes.setdefault(name, "A family: give its distance")
    return codes


def _listed_decoders() -> dict[str, str]:
    from qecsim_qudit.decoders.auto import SUMMARY
    from qecsim_qudit.decoders.plugins import plugins
    from qecsim_qudit.decoders.registry import AUTO, BUILT_IN, declaration

    decoders = {AUTO: SUMMARY} | {name: declaration(name).summary for name in BUILT_IN}
    for name, entry in plugins().items():
        decoders.setdefault(name, f"A plug-in: {entry.value}")
    return decoders


def _section(title: str, entries: Mapping[str, str]) -> str:
    width = max(map(len, entries))
    lines = [f"  {name:{width}}  {text}".rstrip() for name, text in entries.items()]
    return "\n".join([title, *lines])


def list_command(options: Namespace) -> None:
    sections = [
        _section("Studies", _listed_studies()),
        _section("Codes", _listed_codes()),
        _section("Decoders", _listed_decoders()),
    ]
    print("\n\n".join(sections))


def check_command(options: Namespace) -> None:
    for study in members(read_study(find_study(options.study))):
        plan = plan_study(study)
        missing = plan.outline.missing(Store(RESULTS / study.name))
        jobs = make_jobs(missing, DEFAULT_JOB_MINUTES)
        counts = ", ".join(f"{count:,} {name}" for name, count in plan.counts.items())
        print(f"{study.name} is valid: {counts}, with {len(jobs):,} job(s) to start.")
        for note in plan.notes:
            print(note)


def _finished_folder(study: Study) -> Path:
    folder = RESULTS / study.name
    if not (folder / "study.json").is_file():
        raise InputError(f"{folder} holds no finished study. Run it first.")
    return folder


def _write_report(given: str, out: Path | None) -> Path:
    """`given` is a results folder, the name of one, or a study."""
    from qecsim_qudit.study.report import write_collection_report, write_report

    for folder in (Path(given), RESULTS / given):
        if (folder / "study.json").is_file():
            return write_report(folder, out)
    study = read_study(find_study(given))
    if study.header.kind != COLLECTION:
        return write_report(_finished_folder(study), out)
    parts = [_finished_folder(member) for member in members(study)]
    return write_collection_report(RESULTS / study.name, study.header, parts, out)


def report_command(options: Namespace) -> None:
    page = _write_report(options.study, options.out)
    print(f"Report: {page}")
