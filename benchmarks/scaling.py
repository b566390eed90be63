"""Scaling"""

import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path

import qecsim_qudit as qq
from benchmarks.harness import five_qudit, require, show, timed

_STUDY = "code: five_qudit\ndimension: 7\np: 1e-4\ndecoder: bm_agreed\nshots: {shots}\n"
# A child's peak memory starts from its parent's, so a small process starts the run and reports on it.
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def study_memory(shots: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "flat.yaml").write_text(_STUDY.format(shots=shots))
        command, start = [sys.executable, "-m", "qecsim_qudit", "run", "flat.yaml", "--cores", "2"], time.perf_counter()
        peak = int(subprocess.check_output([sys.executable, "-c", _MEASURE, *command], cwd=folder, env=os.environ))
        megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
        show(
            f"a five-qudit study of {shots} shots, 2 cores",
            f"{megabytes:9.0f} MB in the largest process, {time.perf_counter() - start:.0f} s",
        )


def run(options: Namespace) -> None:
    for shots in ("1e7", "1e9"):
        study_memory(shots)
    for rounds in (100, 1000):
        seconds, _ = timed(five_qudit(7, rounds=rounds).error_model)
        show(f"error model, five-qudit code, {rounds} rounds", f"{seconds * 1e3:9.3g} ms")
    circuit = qq.generate_random_clifford_circuit(5000, 500_000, 7, 2, seed=1)
    seconds, record = timed(lambda: qq.Tableau(5000, 7).run(circuit))
    require((record[:5000] == record[5000:]).all(), "two rounds of measurements differ")
    show("tableau, q = 7, 5000 qudits, 5e5 gates, measured twice", f"{seconds:9.3g} s")
    sampler = {threads: five_qudit(7).compile_sampler(1, threads) for threads in (1, 2)}
    one, two = (timed(lambda threads=threads: sampler[threads].sample(4 * 10**6))[0] for threads in sampler)
    show("frames on 2 threads, against 1", f"{one / two:9.3g}x")
