import textwrap
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from qecsim_qudit.model.sampler import DetectorSampler
from qecsim_qudit.study import steps
from qecsim_qudit.study.folder import steps_of
from qecsim_qudit.study.local import run_passes
from qecsim_qudit.study.memory.curves import Expansion
from qecsim_qudit.study.outline import Options
from qecsim_qudit.study.run import Run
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
    """Run a study in this process, by default without its figure and report. Returns its results folder."""

    def run_steps(text=None, name="study", figure=False, **options):
        study = read_study(write(f"{name}.yaml", text) if text else f"{name}.yaml")
        with Run(Options(**options)) as own:
            own.add(study)
            run_passes(own.folder(name), 1)
            for step in steps_of(study.header.kind)[: None if figure else -2]:
                steps.analyse(own.folder(name), step)
        return own.folder(name).path

    return run_steps


@pytest.fixture
def expand(write):
    return lambda text: Expansion(read_study(write("study.yaml", text)))


@pytest.fixture
def sampled(monkeypatch):
    """The ranges of shots that get drawn."""
    ranges, tally = [], DetectorSampler.tally
    monkeypatch.setattr(DetectorSampler, "tally", lambda self, *span: ranges.append(span) or tally(self, *span))
    return ranges
