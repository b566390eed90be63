"""Running whole studies from Python."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qecsim_qudit.study.kinds import COLLECTION
from qecsim_qudit.study.local import available_cores, run_locally
from qecsim_qudit.study.outline import Options
from qecsim_qudit.study.progress import showing_progress
from qecsim_qudit.study.results import Results, load_results
from qecsim_qudit.study.run import RESULTS, Run, conclude
from qecsim_qudit.study.schema import Study, checked_options, find_study, read_study, study_from
from qecsim_qudit.support.errors import InputError, shown, whole
from qecsim_qudit.support.files import StrPath


def complete(study: Study, options: Options, cores: int | None, results: Path = RESULTS) -> list[Study]:
    """Do all that the study lacks, on this machine. Returns it, or the studies of a collection."""
    cores, began = available_cores() if cores is None else whole("cores", cores, 1, 100_000), time.time()
    with Run(options, results) as run:
        studies = run.add(study)
        with showing_progress([run.folder(each.name) for each in studies], began):
            for each in studies:
                run_locally(run.folder(each.name), each.header.kind, cores)
    return studies


def run_study(
    study: Mapping[str, Any] | StrPath,
    name: str | None = None,
    cores: int | None = None,
    *,
    folder: StrPath = RESULTS,
    keep_old_counts: bool = False,
) -> Results:
    """Run a study into `folder`/`name`, reusing what is there, and return its results.

    The study is a name, a path, or a dict with the keys of a study file. In a dict, `code` and `circuit` also take a
    `StabilizerCode` and a `Circuit`. A collection's results hold those of its studies, in `parts`.
    """
    if isinstance(study, Mapping):
        read = study_from(study, "study" if name is None else name)
    elif isinstance(study, str | Path):
        read = read_study(find_study(study), name=name)
    else:
        raise InputError(f"a study is a dict of its keys, a name or a path, not {shown(study)}.")
    studies = complete(read, checked_options(Options().job_minutes, keep_old_counts), cores, Path(folder))
    if read.header.kind != COLLECTION:
        return load_results(Path(folder) / read.name)
    conclude(read, Path(folder))
    parts = {each.name: load_results(Path(folder) / each.name) for each in studies}
    return Results(Path(folder) / read.name, {"kind": COLLECTION, "title": read.header.title or read.name}, {}, parts)
