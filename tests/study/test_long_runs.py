"""Jobs have a bounded length, carry on from each other, and give the same counts however the work is divided."""

from pathlib import Path

import pandas as pd
import pytest

from qecsim_qudit.study import jobs
from qecsim_qudit.study.folder import Folder, Listed
from qecsim_qudit.study.progress import describe
from qecsim_qudit.study.run import plan_study
from qecsim_qudit.study.schema import read_study
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.units import Clock, Progress

FIVE = "code: five_qudit\ndimension: 3\nseed: 1\ndecoder: mwpm_agreed\n"
STUDIES = {
    "sampled": FIVE + "p: [0.01, 0.02]\nshots: 3e5",
    "max_errors": FIVE + "p: [1e-4, 1e-3]\nshots: 1e9\nmax_errors: 400",
    "relative_error": FIVE + "p: 1e-3\nshots: 1e9\nrelative_error: 0.005",
    "capped": FIVE + "p: 1e-6\nshots: 3e5\nmax_errors: 400",
    "fixed_weight": FIVE + "p: [1e-4, 1e-2]\nshots: 2e4\nmethod: fixed_weight",
    "exact": FIVE.replace("3", "2") + "p: 1e-2\nmethod: exact\nrounds: 4",
    "lrbd": "kind: lrbd\ncode: three_qutrit\np: 0.1\ndepths: 2\nsequences: 3\nshots: 100",
}


def results(folder):
    table = pd.read_csv(folder / ("ler.csv" if (folder / "ler.csv").exists() else "fidelity.csv"))
    return table.filter(["shots", "errors", "ler", "fidelity"]).to_csv()


def passes(folder):
    return [Folder(folder).read_pass(number).jobs for number in range(len(list(folder.glob("work/passes/*"))))]


@pytest.mark.parametrize("name", STUDIES)
def test_jobs_that_run_out_of_time_carry_on_to_the_same_counts(run, monkeypatch, name):
    expected = results(run(STUDIES[name], "whole"))
    monkeypatch.setattr(Clock, "expired", True)
    folder = run(STUDIES[name], "cut")
    assert results(folder) == expected and len(passes(folder)) > 3


@pytest.mark.parametrize("name", ["max_errors", "relative_error", "capped", "fixed_weight"])
def test_open_ended_work_spreads_over_many_jobs_with_the_same_counts(run, monkeypatch, name):
    expected = results(run(STUDIES[name], "whole"))
    for module in ("sampled", "weighted"):
        monkeypatch.setattr(f"qecsim_qudit.study.memory.{module}.FIRST_LOOK_SECONDS", 1e-9)
    monkeypatch.setattr(jobs, "job_seconds", lambda total, minutes: total / 8)
    folder = run(STUDIES[name], "spread")
    assert results(folder) == expected and max(map(len, passes(folder))) >= 2


@pytest.mark.parametrize("keys", ["shots: 1e9\nmax_errors: 100", "shots: 1e9", "shots: 1e11\nmethod: fixed_weight"])
@pytest.mark.parametrize("limit", [5, 60])
def test_no_job_asks_for_more_than_the_limit(write, keys, limit):
    study = read_study(write("a.yaml", f"code: surface\ndimension: 3\ndistance: 5\ndecoder: bp\np: 0.008\n{keys}"))
    planned = jobs.make_jobs(plan_study(study).outline.missing(Store(Path("nowhere"))), limit)
    assert all(job.deadline < 60 * job.minutes <= 60 * limit for job in planned) and len(planned) < 3000


def test_the_time_left_follows_the_measured_pace_and_not_the_estimate():
    listed = [Listed(name, "decode", 50_000.0, "bp", False, False) for name in "ab"]
    line = describe(listed, {"a": Progress(25_000.0, 20.0, 1234)}, 20.0)
    assert line == " 25%, 1,234 shots, about 01:00 to go"
    assert "to go" not in describe(listed, {"a": Progress(1.0, 2.0, 5)}, 2.0)
