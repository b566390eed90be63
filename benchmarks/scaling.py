"""Scaling"""

import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path

import qecsim_qudit as qq
from benchmarks.harness import five_qudit, require, seconds_of, show, timed

_STUDY = "code: five_qudit\ndimension: 7\np: 1e-4\ndecoder: bm_agreed\nshots: {shots}\n"
# A child's peak memory starts from its parent's, so a small process starts the run and reports on it.
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def study_memory(shots: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "flat.yaml").write_text(_STUDY.format(shots=shots))
        command = [sys.executable, "-m", "qecsim_qudit", "run", "flat.yaml", "--cores", "2"]
        start = time.perf_counter()
        peak = int(subprocess.check_output([sys.executable, "-c", _MEASURE, *command], cwd=folder, env=os.environ))
        seconds = time.perf_counter() - start
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)  # macOS counts bytes, and Linux kilobytes
    label = f"a five-qudit study of {shots} shots, 2 cores"
    show(label, f"{megabytes:9.0f} MB in the largest process, {seconds:.0f} s")


def long_model(rounds: int) -> None:
    seconds = seconds_of(five_qudit(7, rounds=rounds).error_model)
    show(f"error model, five-qudit code, {rounds} rounds", f"{seconds * 1e3:9.3g} ms")


def large_tableau() -> None:
    qudits = 5000
    circuit = qq.generate_random_clifford_circuit(qudits, 500_000, 7, measurement_rounds=2, seed=1)
    seconds, record = timed(lambda: qq.Tableau(qudits, 7).run(circuit))
    require((record[:qudits] == record[qudits:]).all(), "two rounds of measurements differ")
    show(f"tableau, q = 7, {qudits} qudits, 5e5 gates, measured twice", f"{seconds:9.3g} s")


def frame_seconds(threads: int) -> float:
    sampler = five_qudit(7).compile_sampler(1, threads)
    return seconds_of(lambda: sampler.sample(4 * 10**6))


def run(options: Namespace) -> None:
    for shots in ("1e7", "1e9"):
        study_memory(shots)
    for rounds in (100, 1000):
        long_model(rounds)
    large_tableau()
    speed_up = frame_seconds(threads=1) / frame_seconds(threads=2)
    show("frames on 2 threads, against 1", f"{speed_up:9.3g}x")
