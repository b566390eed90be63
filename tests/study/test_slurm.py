"""Run these through tests/with_slurm.sh, which starts a Slurm of their own."""

import os
import subprocess

import pandas as pd
import pytest
from test_workflow import RUN, call, errors

pytestmark = pytest.mark.skipif("QECSIM_TEST_SLURM" not in os.environ, reason="needs tests/with_slurm.sh")

STUDY = """
    code: five_qudit
    dimension: 3
    decoder: mwpm_agreed
    sweeps:
      - {p: [0.05, 0.1], shots: 1.2e7}
      - {p: 0.01, noise: code_capacity, max_errors: 100}
"""


def test_slurm_gives_the_counts_of_a_local_run(run, write):
    expected = pd.read_csv(run(STUDY, "local") / "ler.csv").errors.tolist()
    # This Slurm keeps no accounts, so the plugin must ask squeue.
    options = ["--slurm-no-account", "--slurm-status-command", "squeue", "--seconds-between-status-checks", "2"]
    call(*RUN, str(write("cluster.yaml", STUDY)), "--slurm", "--", *options)
    assert errors("cluster") == expected
    jobs = subprocess.check_output(["squeue", "--states=all", "--noheader", "--format=%T %C"], text=True).splitlines()
    assert {job.split()[0] for job in jobs} == {"COMPLETED"}
    assert max(int(job.split()[1]) for job in jobs) > 1, "the sampling jobs were not grouped"
