import os
import subprocess
import sys

import pytest

from qecsim_qudit.support import jit

SCRIPT = (
    "import numpy; from qecsim_qudit.algebra import rows; rows.distinct_rows(numpy.zeros((2, 8), 'int8')); "
    "print(len(rows._number_rows.stats.cache_hits))"
)


def test_processes_that_start_together_compile_once_outside_the_package(tmp_path):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    processes = [
        subprocess.Popen([sys.executable, "-c", SCRIPT], env=variables, stdout=subprocess.PIPE) for _ in range(3)
    ]
    assert sorted(int(process.communicate()[0]) for process in processes) == [0, 1, 1]
    assert list(tmp_path.rglob("*.nbc"))


def test_without_a_writable_folder_it_says_why(monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.warns(UserWarning, match="cannot write to any of .* Set NUMBA_CACHE_DIR"):
        assert jit.cache_root.__wrapped__() is None


def test_a_cached_kernel_is_compiled_again_when_its_callee_changes(tmp_path):
    header = "from qecsim_qudit.support.jit import kernel, subroutine\n"
    (tmp_path / "outer.py").write_text(header + "from inner import step\n@kernel\ndef call(x):\n    return step(x)\n")
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    for amount in (1, 2):
        (tmp_path / "inner.py").write_text(header + f"@subroutine\ndef step(x):\n    return x + {amount}\n")
        command = [sys.executable, "-c", "import outer; print(outer.call(10))"]
        assert int(subprocess.check_output(command, cwd=tmp_path, env=variables)) == 10 + amount
