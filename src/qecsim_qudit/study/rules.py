"""What the Snakefile calls: the files that each rule needs, and its resources."""

import functools
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from qecsim_qudit.study.folder import steps_of
from qecsim_qudit.study.jobs import Job
from qecsim_qudit.study.kinds import KINDS
from qecsim_qudit.study.outline import DEFAULT_JOB_MINUTES, Options
from qecsim_qudit.study.records import read_record, typed
from qecsim_qudit.study.run import Run, conclude
from qecsim_qudit.study.schema import Study, checked_options, find_study, read_study
from qecsim_qudit.support.errors import InputError, describe_failure, say

_REQUEST = "QECSIM_QUDIT_REQUEST"


@dataclass(frozen=True)
class Request:
    """What `qecsim-qudit run` asks of the Snakemake that it starts."""

    study: str = ""
    job_minutes: int = DEFAULT_JOB_MINUTES
    keep_old_counts: bool = False
    quiet: bool = False  # whether the caller shows the results itself

    def variables(self) -> dict[str, str]:
        return {_REQUEST: json.dumps(asdict(self))}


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


class Rules:
    """A cluster job parses the Snakefile too. It calls only `sampled_first`, `minutes` and `megabytes`."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        """`config` is Snakemake's: the run's options, and keys that override the study's."""
        self._config, self._request = dict(config), typed(Request, json.loads(os.environ.get(_REQUEST, "{}")))
        self._run = Run(Options())

    def _read(self, study: str) -> Study:
        overrides, request = dict(self._config), self._request
        minutes = overrides.pop("job_minutes", request.job_minutes)
        self._run.options = checked_options(minutes, overrides.pop("keep_old_counts", request.keep_old_counts))
        return read_study(find_study(study), overrides)

    def _study(self, name: str) -> Study:
        if name not in self._run.prepared:
            self._run.add(self._read(name))
        return self._run.prepared[name]

    def _outputs(self, study: Study) -> Iterator[Path]:
        kind, folder = KINDS[study.header.kind], self._run.folder(study.name)
        figures = (f"{study.name}.png", f"{study.name}.pdf")
        yield from (folder.path / name for name in (*kind.tables, *["fits.csv"] * kind.fitted, *figures))
        yield from (folder.path / name for name in ("study.json", "report.html"))
        yield from (folder.stamp(step, study.header.kind) for step in steps_of(study.header.kind))

    @_stops_cleanly
    def targets(self, name: str | None = None) -> list[str]:
        """Everything that a study makes. With no name, that of `qecsim-qudit run`."""
        if not (name := name or self._request.study):
            raise InputError("name a study, as in `snakemake --cores 4 threshold`. `qecsim-qudit list` shows them.")
        return [str(path) for study in self._run.add(self._read(name)) for path in self._outputs(study)]

    @_stops_cleanly
    def earlier_jobs(self, wildcards: Any) -> list[str]:
        folder = self._run.folder(self._study(wildcards.study).name)
        return [str(folder.marker(job.id, job.stage)) for job in folder.read_pass(int(wildcards.number) - 1).jobs]

    @_stops_cleanly
    def last_pass(self, wildcards: Any, checkpoint: Any) -> list[str]:
        """Snakemake comes back here after each pass is planned, until one has no jobs."""
        folder, number = self._run.folder(self._study(wildcards.study).name), 0
        while folder.read_pass(number).jobs:
            number += 1
            checkpoint.get(study=wildcards.study, number=number)
        return [str(folder.pass_file(number))] if number else []

    @_stops_cleanly
    def earlier_steps(self, wildcards: Any, step: str) -> list[str]:
        kind, folder = self._study(wildcards.study).header.kind, self._run.folder(wildcards.study)
        return [str(folder.stamp(each, kind)) for each in steps_of(kind)[: steps_of(kind).index(step)]]

    def _job(self, wildcards: Any) -> Job:
        return read_record(self._run.folder(wildcards.study).job_file(wildcards.job), Job)

    @_stops_cleanly
    def sampled_first(self, wildcards: Any) -> list[str]:
        return [str(self._run.folder(wildcards.study).marker(job, "sample")) for job in self._job(wildcards).needs]

    def minutes(self, wildcards: Any) -> int:
        return self._job(wildcards).minutes

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        return attempt * self._job(wildcards).megabytes

    def finish(self) -> None:
        for study in () if self._request.quiet else self._run.requested.values():
            print(conclude(study))
