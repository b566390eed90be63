"""`qecsim-qudit run`: the bundled workflow, from any folder, with a progress bar."""

import os
import sys
import threading
from collections.abc import Sequence

from tqdm import tqdm

from qecsim_qudit.study import workflow
from qecsim_qudit.study.schema import Study
from qecsim_qudit.study.store import say
from qecsim_qudit.support.files import bundled

_TICK_SECONDS = 0.5
_QUIET_SECONDS = 2.0  # a run that is over sooner shows no bar


def _show_progress(stop: threading.Event) -> None:
    """Count the markers of finished jobs, each weighted by its estimated time."""
    shape = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, about {remaining} to go"
    terminal = sys.stderr.isatty()
    bar, first = None, 0.0
    while not stop.wait(_TICK_SECONDS):
        jobs = [(name, job) for name, plan in list(workflow.plans.items()) for job in plan.jobs]
        done = [job for name, job in jobs if workflow.marker(name, job.stage, job.id).exists()]
        total, reached = sum(job.seconds for _, job in jobs), sum(job.seconds for job in done)
        if bar is None and len(done) < len(jobs):
            interval = _TICK_SECONDS if terminal else 15
            bar = tqdm(
                total=total, bar_format=shape, delay=_QUIET_SECONDS, mininterval=interval, miniters=0, smoothing=0
            )
            first = reached
        if bar is not None:
            bar.total = max(total - first, 1e-9)
            bar.set_description_str(f"{len(done)} of {len(jobs)} jobs", refresh=False)
            bar.update(min(max(reached - first, 0), bar.total) - bar.n)
    if bar is not None:
        bar.refresh()
        bar.close()


def run_study(study: Study, cores: int | None, slurm: bool, extra: Sequence[str]) -> int:
    """Run Snakemake in this process and return its exit status. With `extra` arguments, its own output is shown."""
    from snakemake.cli import main

    workflow.chosen[:] = [study]
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    arguments = ["chosen_study", "--snakefile", str(bundled("Snakefile"))]
    arguments += ["--cores", str(cores or available)] if cores or not slurm else []
    arguments += ["--profile", str(bundled("workflows", "slurm"))] if slurm else []
    stop = threading.Event()
    watcher = threading.Thread(target=_show_progress, args=(stop,), daemon=True)
    if not extra:
        watcher.start()
    try:
        main([*arguments, *(extra or ["--quiet", "all"])])
        status = 0
    except SystemExit as end:
        status = int(end.code or 0)
    finally:
        stop.set()
        if watcher.is_alive():
            watcher.join()
    if status:
        say("the run stopped early. Finished work is kept: run the same command again to go on.")
    elif not extra or all((workflow.RESULTS / name / "report.html").exists() for name in workflow.plans):
        workflow.finish()
    return status
