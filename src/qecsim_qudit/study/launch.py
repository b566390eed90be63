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

_OWN = "qecsim-qudit: "
_KEPT_LINES = 30


def _relay(process: "subprocess.Popen[str]", everything: bool) -> None:
    """Pass on our own messages. Unless one of them explains a failure, the end of Snakemake's log has to."""
    assert process.stderr is not None
    tail: collections.deque[str] = collections.deque(maxlen=_KEPT_LINES)
    explained = everything
    for line in process.stderr:
        if everything or line.startswith(_OWN):
            print(line, end="", file=sys.stderr, flush=True)
            explained |= line.startswith(f"{_OWN}error")
        else:
            tail.append(line)
    if process.wait() and not explained:
        print(*tail, sep="", end="", file=sys.stderr)


def run_by_snakemake(study: Study, options: Options, cores: int | None, slurm: bool, extra: Sequence[str]) -> int:
    """Returns Snakemake's exit status. With `extra` arguments, its own output is shown."""
    command = [sys.executable, "-P", "-m", "snakemake", "chosen_study", "--snakefile", str(bundled("Snakefile"))]
    command += ["--workflow-profile", str(bundled("profiles", "default"))]
    command += ["--cores", str(cores or "all")] if cores or not slurm else []
    command += ["--profile", str(bundled("workflows", "slurm"))] if slurm else []
    request = Request(str(study.document.path), options.job_minutes, options.keep_old_counts, quiet=not extra)
    folders = [] if extra else [Folder(RESULTS / each.name) for each in members(study)]
    with subprocess.Popen(
        [*command, *extra], env=os.environ | request.variables(), stderr=subprocess.PIPE, text=True, errors="replace"
    ) as process:
        try:
            with showing_progress(folders, time.time()):
                _relay(process, bool(extra))
        except KeyboardInterrupt:
            with contextlib.suppress(subprocess.TimeoutExpired):  # a terminal has interrupted it too
                process.communicate(timeout=2)
            process.send_signal(signal.SIGINT)
            process.communicate()
            raise
    if not process.returncode and not extra:
        print(conclude(study))
    return process.returncode
