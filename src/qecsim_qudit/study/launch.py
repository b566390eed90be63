"""Running a study through Snakemake, from any folder."""

import collections
import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence

from qecsim_qudit.study.folder import Folder
from qecsim_qudit.study.outline import Options
from qecsim_qudit.study.progress import showing_progress
from qecsim_qudit.study.rules import Request
from qecsim_qudit.study.run import RESULTS, conclude
from qecsim_qudit.study.schema import Study, members
from qecsim_qudit.support.files import bundled

_OUR_PREFIX = "qecsim-qudit: "
_KEPT_LINES = 30


def _command(cores: int | None, slurm: bool, extra: Sequence[str]) -> list[str]:
    command = [sys.executable, "-P", "-m", "snakemake", "chosen_study"]
    command += ["--snakefile", str(bundled("Snakefile"))]
    command += ["--workflow-profile", str(bundled("profiles", "default"))]
    if cores or not slurm:
        command += ["--cores", str(cores or "all")]
    if slurm:
        command += ["--profile", str(bundled("workflows", "slurm"))]
    return [*command, *extra]


def _relay(process: "subprocess.Popen[str]", everything: bool) -> None:
    """Pass on our own messages. Unless one of them explains a failure, the end of Snakemake's log has to."""
    assert process.stderr is not None
    tail: collections.deque[str] = collections.deque(maxlen=_KEPT_LINES)
    explained = everything
    for line in process.stderr:
        if everything or line.startswith(_OUR_PREFIX):
            print(line, end="", file=sys.stderr, flush=True)
        else:
            tail.append(line)
        if line.startswith(f"{_OUR_PREFIX}error"):
            explained = True
    status = process.wait()
    if status and not explained:
        print("".join(tail), end="", file=sys.stderr)


def _interrupt(process: "subprocess.Popen[str]") -> None:
    """Stop Snakemake, and wait for it. A terminal has interrupted it too, so it first gets time to stop by itself."""
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.communicate(timeout=2)
    process.send_signal(signal.SIGINT)
    process.communicate()


def run_by_snakemake(study: Study, options: Options, cores: int | None, slurm: bool, extra: Sequence[str]) -> int:
    """Returns Snakemake's exit status. With `extra` arguments, its own output is shown."""
    quiet = not extra
    command = _command(cores, slurm, extra)
    request = Request(
        study=str(study.document.path),
        job_minutes=options.job_minutes,
        keep_old_counts=options.keep_old_counts,
        quiet=quiet,
    )
    variables = os.environ | request.variables()
    watched = [Folder(RESULTS / member.name) for member in members(study)] if quiet else []
    with subprocess.Popen(command, env=variables, stderr=subprocess.PIPE, text=True, errors="replace") as process:
        try:
            with showing_progress(watched, time.time()):
                _relay(process, everything=not quiet)
        except KeyboardInterrupt:
            _interrupt(process)
            raise
    if quiet and process.returncode == 0:
        print(conclude(study))
    return process.returncode
