"""Start-up, in a new process"""

import os
import subprocess
import sys
import tempfile
from argparse import Namespace

from benchmarks.harness import compare, timed

_CIRCUIT = "c = m.Circuit(2, 3); c.add_gate('H', 0); c.add_gate('CNOT', 0, 1); c.add_gate('M', [0, 1])"
_OURS = f"import qecsim_qudit as m; {_CIRCUIT}; c.compile_sampler().sample(100)"
_THEIRS = f"import sdim as m; {_CIRCUIT}; m.Program(c).simulate(shots=100)"


def seconds(script: str, budget: float, **variables: str) -> float:
    return timed(
        lambda: subprocess.run([sys.executable, "-c", script], check=True, env=os.environ | variables), budget
    )[0]


def run(options: Namespace) -> None:
    seconds(_OURS, 1e-9)
    seconds(_THEIRS, 1e-9)
    warm = seconds(_OURS, 5)
    compare("import to first sample, warm", warm, "sdim, import alone", seconds("import sdim", 5))
    compare("import to first sample, warm", warm, "sdim, to first sample", seconds(_THEIRS, 5))
    with tempfile.TemporaryDirectory() as empty:
        cold = [seconds(script, 1e-9, NUMBA_CACHE_DIR=empty) for script in (_OURS, _THEIRS)]
    compare("import to first sample, cold", cold[0], "sdim, to first sample, cold", cold[1])
