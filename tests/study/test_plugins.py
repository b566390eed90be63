"""A plug-in's counts are never stale."""

import sys
from pathlib import Path

import pandas as pd
import pytest

import qecsim_qudit as qq

STUDY = (
    "code: five_qudit\ndimension: 3\nnoise: code_capacity\np: 0.05\nshots: 1000\ndecoder: {name: Constant, shift: 3}"
)
SOURCE = """
import json, pathlib, numpy
WEIGHTS = pathlib.Path(__file__).with_name("weights.json")
class Constant:
    def __init__(self, model, shift=0): self.value = json.loads(WEIGHTS.read_text()) + shift
    def decode_batch(self, rows): return numpy.full((len(rows), 1), self.value)
"""


@pytest.fixture
def install(write, monkeypatch):
    def install_package(source):
        for name in ("mine", "mine-1.dist-info"):
            Path(name).mkdir(exist_ok=True)
        write("mine/__init__.py", source)
        write("mine/weights.json", "0")
        write("mine-1.dist-info/METADATA", "Name: mine\nVersion: 1")
        write("mine-1.dist-info/entry_points.txt", "[qecsim_qudit.decoders]\nconstant = mine:Constant")
        monkeypatch.syspath_prepend(Path.cwd())

    yield install_package
    sys.modules.pop("mine", None)


def errors(folder):
    return pd.read_csv(folder / "ler.csv").errors[0]


def test_a_changed_data_file_redoes_the_counts(run, install, write, capsys):
    install(SOURCE)
    first = errors(run(STUDY))
    write("mine/weights.json", "1")
    assert errors(run()) > 3 * first and "decoding 1 point(s) or curve(s) again" in capsys.readouterr().err


def test_a_declared_revision_stands_for_the_files(run, install, write):
    install(SOURCE + "Constant.revision = 7")
    first = errors(run(STUDY))
    write("mine/weights.json", "1")
    assert errors(run()) == first and pd.read_csv("results/study/ler.csv").decoder_revision[0] == 7


def test_a_decoder_edited_during_a_run_stores_nothing(run, install):
    install(SOURCE.replace("(self, rows): ", '(self, rows): WEIGHTS.write_text("2"); '))
    with pytest.raises(qq.InputError, match="has changed since"):
        run(STUDY)
    assert not list(Path("results").rglob("*.counts"))
