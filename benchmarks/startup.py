"""Start-up, in a new process"""

import os
import subprocess
import sys
import tempfile
from argparse import Namespace

from benchmarks.harness import ONCE, compare, seconds_of

_CIRCUIT = "c = m.Circuit(2, 3); c.add_gate('H', 0); c.add_gate('CNOT', 0, 1); c.add_gate('M', [0, 1])"
_OURS = f"import qecsim_qudit as m; {_CIRCUIT}; c.compile_sampler().sample(100)"
_THEIRS = f"import sdim as m; {_CIRCUIT}; m.Program(c).simulate(shots=100)"


def script_seconds(script: str, budget: float, **variables: str) -> float:
    command = [sys.executable, "-c", script]
    return seconds_of(lambda: subprocess.run(command, check=True, env=os.environ | variables), budget)


def run(options: Namespace) -> None:
    for script in (_OURS, _THEIRS):  # fill the caches
        script_seconds(script, ONCE)
    warm = script_seconds(_OURS, 5)
    compare("import to first sample, warm", warm, "sdim, import alone", script_seconds("import sdim", 5))
    compare("import to first sample, warm", warm, "sdim, to first sample", script_seconds(_THEIRS, 5))
    with tempfile.TemporaryDirectory() as empty:
        our_cold = script_seconds(_OURS, ONCE, NUMBA_CACHE_DIR=empty)
        their_cold = script_seconds(_THEIRS, ONCE, NUMBA_CACHE_DIR=empty)
    compare("import to first sample, cold", our_cold, "sdim, to first sample, cold", their_cold)
