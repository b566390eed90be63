"""Running a study on this machine, without Snakemake: the same passes, jobs and steps that its rules run."""

import contextlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from typing import IO

from qecsim_qudit.study import steps
from qecsim_qudit.study.folder import Folder, Listed, steps_of
from qecsim_qudit.support.errors import InputError

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_ERROR = "qecsim-qudit: error: "


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(folder: Folder, job: Listed, output: IO[str]) -> "subprocess.Popen[bytes]":
    log = folder.work / "logs" / f"job-{job.id}.log"
    command = [sys.executable, "-P", "-m", steps.__name__, job.stage, str(folder.job_file(job.id)), "--log", str(log)]
    paths = os.pathsep.join(path or os.getcwd() for path in sys.path)  # a plug-in may be on the caller's own path
    variables = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1") | {"PYTHONPATH": paths}
    return subprocess.Popen(command, env=variables, stdin=subprocess.DEVNULL, stderr=output)


def _check(job: Listed, status: int, output: IO[str]) -> None:
    output.seek(0)
    said, _, error = output.read().partition(_ERROR)
    print(said, end="", file=sys.stderr)
    if status:
        raise InputError(error.strip() or f"job {job.id} ended with status {status}. It may have run out of memory.")


def _in_processes(folder: Folder, jobs: Sequence[Listed], cores: int) -> None:
    waiting = sorted(jobs, key=lambda job: job.seconds)  # the longest start first
    running: dict[subprocess.Popen[bytes], tuple[Listed, IO[str]]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < cores:
                job, output = waiting.pop(), tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
                running[_start(folder, job, output)] = job, output
            time.sleep(0.02)
            for process in [process for process in running if process.poll() is not None]:
                job, said = running.pop(process)
                with said:
                    _check(job, process.returncode, said)
    finally:
        for process, (_, said) in running.items():
            with said, contextlib.suppress(ProcessLookupError):
                process.kill()
                process.wait()


def run_passes(folder: Folder, cores: int) -> None:
    for number in itertools.count(1):
        if not (jobs := folder.read_pass(number - 1).jobs):
            break
        for _, group in itertools.groupby(jobs, key=lambda job: job.stage == "sample"):
            if min(cores, len(stage := list(group))) > 1 or any(job.isolated for job in stage):
                _in_processes(folder, stage, cores)
            else:
                for job in stage:
                    steps.run_job(folder, job.id)
        steps.plan_pass(folder, number)


def run_locally(folder: Folder, kind: str, cores: int) -> None:
    """Finish a prepared study."""
    run_passes(folder, cores)
    for step in steps_of(kind):
        if not folder.stamp(step, kind).exists():
            steps.analyse(folder, step)
