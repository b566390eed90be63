import contextlib
import textwrap
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from qecsim_qudit.study import steps, workflow
from qecsim_qudit.study.jobs import STAGES
from qecsim_qudit.study.kinds import KINDS
from qecsim_qudit.study.schema import read_study

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, with a name that trips careless quoting."""
    path = tmp_path / "my études (2)"
    path.mkdir()
    monkeypatch.chdir(path)
    return path


@pytest.fixture
def write(folder):
    def write_file(name, text):
        Path(name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return Path(name)

    return write_file


@pytest.fixture
def run(write):
    """Run a study's steps in this process, in the order that the workflow would. Returns its results folder."""

    def run_steps(text=None, name="study", figure=False):
        study = read_study(write(f"{name}.yaml", text) if text else f"{name}.yaml")
        plan, work = workflow.plan_study(study), Path("results") / name / "work"
        with contextlib.ExitStack() as stack:
            stack.callback(workflow.reset)
            workflow.prepare(study, plan)
            for job in sorted(plan.jobs, key=lambda job: STAGES.index(job.stage)):
                if not workflow.marker(name, job.stage, job.id).exists():
                    steps.run_step(job.stage, work / "jobs" / f"{job.id}.json")
            steps.run_step("tabulate", work / "points.json")
            if KINDS[study.header.kind].fitted:
                steps.run_step("fit", work / "fit.json")
            if figure:
                steps.run_step("plot", work / "figure.json")
                steps.run_step("report", work / "resolved.json")
        return work.parent

    return run_steps
