"""What the Snakefile calls: the files that each rule needs, and its resources."""

import functools
import json
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from qecsim_qudit.study.folder import Folder, steps_of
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
        """The environment variables that carry it."""
        return {_REQUEST: json.dumps(asdict(self))}

    @staticmethod
    def from_environment() -> "Request":
        """The defaults, if Snakemake was started by hand."""
        return typed(Request, json.loads(os.environ.get(_REQUEST, "{}")))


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
        self._config = dict(config)
        self._request = Request.from_environment()
        self._run = Run(Options())

    def _read(self, name: str) -> Study:
        """Read a study under the config's overrides, and give the run the config's options."""
        overrides = dict(self._config)
        job_minutes = overrides.pop("job_minutes", self._request.job_minutes)
        keep_old_counts = overrides.pop("keep_old_counts", self._request.keep_old_counts)
        self._run.options = checked_options(job_minutes, keep_old_counts)
        return read_study(find_study(name), overrides)

    def _prepared_study(self, name: str) -> Study:
        if name not in self._run.prepared:
            self._run.add(self._read(name))
        return self._run.prepared[name]

    def _prepared_folder(self, name: str) -> Folder:
        return self._run.folder(self._prepared_study(name).name)

    def _outputs(self, study: Study) -> list[Path]:
        kind = study.header.kind
        folder = self._run.folder(study.name)
        names = list(KINDS[kind].tables)
        if KINDS[kind].fitted:
            names.append("fits.csv")
        names += [f"{study.name}.png", f"{study.name}.pdf", "study.json", "report.html"]
        stamps = [folder.stamp(step, kind) for step in steps_of(kind)]
        return [folder.path / name for name in names] + stamps

    @_stops_cleanly
    def targets(self, name: str | None = None) -> list[str]:
        """Everything that a study makes. With no name, that of `qecsim-qudit run`."""
        name = name or self._request.study
        if not name:
            raise InputError("name a study, as in `snakemake --cores 4 threshold`. `qecsim-qudit list` shows them.")
        studies = self._run.add(self._read(name))
        return [str(path) for study in studies for path in self._outputs(study)]

    @_stops_cleanly
    def earlier_jobs(self, wildcards: Any) -> list[str]:
        """The markers of the jobs that must end before a pass is planned."""
        folder = self._prepared_folder(wildcards.study)
        previous = folder.read_pass(int(wildcards.number) - 1)
        return [str(folder.marker(job.id, job.stage)) for job in previous.jobs]

    @_stops_cleanly
    def last_pass(self, wildcards: Any, checkpoint: Any) -> list[str]:
        """Snakemake comes back here after each pass is planned, until one has no jobs."""
        folder = self._prepared_folder(wildcards.study)
        number = 0
        while folder.read_pass(number).jobs:
            number += 1
            checkpoint.get(study=wildcards.study, number=number)
        return [str(folder.pass_file(number))] if number else []

    @_stops_cleanly
    def earlier_steps(self, wildcards: Any, step: str) -> list[str]:
        """The stamps of the steps before this one."""
        kind = self._prepared_study(wildcards.study).header.kind
        folder = self._run.folder(wildcards.study)
        steps = steps_of(kind)
        return [str(folder.stamp(earlier, kind)) for earlier in steps[: steps.index(step)]]

    def _job(self, wildcards: Any) -> Job:
        folder = self._run.folder(wildcards.study)
        return read_record(folder.job_file(wildcards.job), Job)

    @_stops_cleanly
    def sampled_first(self, wildcards: Any) -> list[str]:
        """The markers of the jobs that sample a decoding job's shots."""
        folder = self._run.folder(wildcards.study)
        return [str(folder.marker(job, "sample")) for job in self._job(wildcards).needs]

    def minutes(self, wildcards: Any) -> int:
        return self._job(wildcards).minutes

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        return attempt * self._job(wildcards).megabytes

    def finish(self) -> None:
        """Show the results, unless the caller does."""
        if self._request.quiet:
            return
        for study in self._run.requested.values():
            print(conclude(study))
