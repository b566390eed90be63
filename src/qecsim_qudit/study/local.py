"""Running a study on this machine, without Snakemake: the same passes, jobs and steps that its rules run."""

import contextlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence

from qecsim_qudit.decoders.own import offered
from qecsim_qudit.study import steps
from qecsim_qudit.study.folder import Folder, Listed, steps_of
from qecsim_qudit.support.errors import InputError

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_ERROR = "qecsim-qudit: error: "
_POLL_SECONDS = 0.02


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _worker_variables() -> dict[str, str]:
    """A worker has one thread, and this process's import path, since a plug-in may be on that alone."""
    one_thread = dict.fromkeys(_THREAD_VARIABLES, "1")
    import_path = os.pathsep.join(path or os.getcwd() for path in sys.path)
    return os.environ | one_thread | {"PYTHONPATH": import_path}


class _Worker:
    """A job, running in a process of its own."""

    def __init__(self, folder: Folder, job: Listed) -> None:
        log = folder.work / "logs" / f"job-{job.id}.log"
        command = [sys.executable, "-P", "-m", steps.__name__]
        command += [job.stage, str(folder.job_file(job.id)), "--log", str(log)]
        self._job = job
        self._stderr = tempfile.TemporaryFile("w+", errors="replace")  # noqa: SIM115
        self._process = subprocess.Popen(
            command, env=_worker_variables(), stdin=subprocess.DEVNULL, stderr=self._stderr
        )

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def finish(self) -> None:
        """Pass on what the ended job said. If it failed, raise its error."""
        with self._stderr:
            self._stderr.seek(0)
            messages, _, error = self._stderr.read().partition(_ERROR)
        print(messages, end="", file=sys.stderr)
        status = self._process.returncode
        if status:
            unexplained = f"job {self._job.id} ended with status {status}. It may have run out of memory."
            raise InputError(error.strip() or unexplained)

    def kill(self) -> None:
        with self._stderr, contextlib.suppress(ProcessLookupError):
            self._process.kill()
            self._process.wait()


def _in_processes(folder: Folder, jobs: Sequence[Listed], cores: int) -> None:
    """Run the jobs side by side, the longest first. The first failure ends them all."""
    waiting = sorted(jobs, key=lambda job: job.seconds)
    running: list[_Worker] = []
    try:
        while waiting or running:
            while waiting and len(running) < cores:
                running.append(_Worker(folder, waiting.pop()))
            time.sleep(_POLL_SECONDS)
            ended = [worker for worker in running if worker.has_ended()]
            for worker in ended:
                running.remove(worker)
                worker.finish()
    finally:
        for worker in running:
            worker.kill()


def _uses_own_decoder(job: Listed) -> bool:
    """A decoding job's group is its decoder's label: the name, then any settings in brackets."""
    return job.group.partition("(")[0] in offered()


def _run_jobs(folder: Folder, jobs: Sequence[Listed], cores: int) -> None:
    """Run jobs that do not depend on each other: in this process, unless there is a reason for more.

    No other process has a user's own decoder, so its jobs always run here. They go first, being the likeliest to fail.
    """
    portable = []
    for job in jobs:
        if _uses_own_decoder(job):
            steps.run_job(folder, job.id)
        else:
            portable.append(job)
    side_by_side = cores > 1 and len(portable) > 1
    if side_by_side or any(job.isolated for job in portable):
        _in_processes(folder, portable, cores)
    else:
        for job in portable:
            steps.run_job(folder, job.id)


def run_passes(folder: Folder, cores: int) -> None:
    """Run each pass and plan the next, until one has no jobs."""
    for number in itertools.count():
        jobs = folder.read_pass(number).jobs
        if not jobs:
            return
        _run_jobs(folder, [job for job in jobs if job.stage == "sample"], cores)
        _run_jobs(folder, [job for job in jobs if job.stage != "sample"], cores)
        steps.plan_pass(folder, number + 1)


def run_locally(folder: Folder, kind: str, cores: int) -> None:
    """Finish a prepared study."""
    run_passes(folder, cores)
    for step in steps_of(kind):
        if not folder.stamp(step, kind).exists():
            steps.analyse(folder, step)
