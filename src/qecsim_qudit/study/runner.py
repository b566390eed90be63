"""`qecsim-qudit run`: the bundled workflow, from any folder, with a progress bar."""

import os
import sys
import threading
import time
from collections.abc import Sequence

from tqdm import tqdm

from qecsim_qudit.study import workflow
from qecsim_qudit.study.schema import Study
from qecsim_qudit.study.store import say
from qecsim_qudit.support.files import bundled

_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, about {remaining} to go"


def _show_progress(stop: threading.Event) -> None:
    """Count the markers of finished jobs, each weighted by its estimated time. A log file gets a line now and then."""
    terminal, began = sys.stderr.isatty(), time.monotonic()
    shown = False
    while not stop.wait(1 if terminal else 15):
        jobs = {
            workflow.marker(name, job.stage, job.id): job
            for name, plan in list(workflow.plans.items())
            for job in plan.jobs
        }
        done = {path for path in jobs if path.exists()}
        seconds = [(job.seconds, path in done) for path, job in jobs.items() if path not in workflow.reused]
        if seconds:
            share = sum(cost for cost, finished in seconds if finished) / sum(cost for cost, _ in seconds)
            label = f"{len(done)} of {len(jobs)} jobs"
            line = tqdm.format_meter(share, 1, time.monotonic() - began, 78, label, bar_format=_BAR)
            print(f"\r{line}" if terminal else line, end="" if terminal else "\n", file=sys.stderr, flush=True)
            shown = True
    if shown and terminal:
        print(file=sys.stderr)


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
    workflow.quiet = not extra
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
    elif not extra:
        workflow.finish()
    return status
