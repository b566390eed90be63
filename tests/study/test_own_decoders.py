"""A user's class or function as a decoder. Those from `notebook` have no file, and no other process can import them."""

import numpy as np
import pandas as pd
import pytest

import qecsim_qudit as qq
from qecsim_qudit.cli import main
from qecsim_qudit.decoders.own import own_declaration
from qecsim_qudit.study.interface import run_study

CELL = """
import numpy as np
SHIFT = np.array([0])
def guess(shots):
    return np.zeros((shots, 1), int) + SHIFT
class Base:
    def __init__(self, model, extra=0):
        self.extra = extra
class Mine(Base):
    def decode_batch(self, detectors):
        return guess(len(detectors)) + self.extra
"""
STUDY = {"code": "five_qudit", "dimension": 3, "noise": "code_capacity", "p": 0.05, "shots": 500}


def notebook(cell=CELL, name="Mine", module="__main__"):
    variables = {"__name__": module}
    exec(cell, variables)
    return variables[name]


@pytest.fixture(scope="module")
def circuit():
    return qq.memory_circuit(qq.load_code("five_qudit", 3), "code_capacity", p=0.05)


def answering(answer, confidence=None):
    class Odd:
        def __init__(self, model):
            if confidence:
                self.decode_with_confidence = lambda rows: (answer(len(rows)), confidence(len(rows)))

        def decode_batch(self, detectors):
            return answer(len(detectors))

    return Odd


def zeros(shots):
    return np.zeros((shots, 1), int)


def test_a_class_is_scored_on_the_samplers_shots(circuit):
    _, observables = circuit.compile_detector_sampler(1).sample(1000)
    rate = qq.logical_error_rate(circuit, notebook(), 1000, seed=1, extra=4)  # which is 1 mod 3
    assert rate.errors == np.count_nonzero(observables != 1)
    assert rate.decoder == "Mine(extra=4)" and rate.decoder_revision.startswith("code-")


def test_a_function_named_like_one_of_ours_is_not_taken_for_it(circuit):
    def bp(model):
        return qq.compile_decoder("ml", model)

    rate = qq.logical_error_rate(circuit, bp, method="exact")
    assert rate.decoder.startswith("own_bp") and rate.ler == qq.logical_error_rate(circuit, "ml", method="exact").ler


@pytest.mark.parametrize(
    "factory",
    [
        answering(lambda shots: np.zeros((shots, 1))),
        answering(lambda shots: None),
        answering(lambda shots: [[0]] * (shots - 1) + [[0, 0]]),
        answering(lambda shots: np.zeros(shots, int)),
        answering(lambda shots: zeros(shots + 1)),
        answering(zeros)(None),
        type("Odd", (), {}),
        type("Odd", (), {"__init__": lambda self, model: None}),
    ],
    ids=["floats", "none", "ragged", "flat", "long", "instance", "no model", "no method"],
)
def test_wrong_answers_are_refused(circuit, factory):
    with pytest.raises(qq.InputError, match="decoder 'Odd'"):
        qq.logical_error_rate(circuit, factory, 100, seed=1)


def test_its_confidence_is_used_and_checked(circuit):
    model = circuit.error_model()
    detectors = np.eye(2, model.num_detectors, dtype=int)
    assert not qq.compile_decoder(answering(zeros), model).has_confidence
    _, confidence = qq.compile_decoder(answering(zeros, np.arange), model).decode_with_confidence(detectors)
    assert confidence.tolist() == [0, 1]
    for bad in (zeros, lambda shots: np.full(shots, np.nan)):
        with pytest.raises(qq.InputError, match="decoder 'Odd' returned"):
            qq.compile_decoder(answering(zeros, bad), model).decode_with_confidence(detectors)


def test_the_revision_follows_all_that_the_code_reaches():
    def revision(cell):
        return own_declaration(notebook(cell)).revision

    assert revision(CELL) == revision("# a comment\nUNUSED = 1\n" + CELL)
    edits = [("[0]", "[1]"), ("+ SHIFT", "- SHIFT"), ("extra=0", "extra=1"), ("+ self", "- self"), ("zeros", "ones")]
    assert len({revision(CELL), *(revision(CELL.replace(*edit)) for edit in edits)}) == 1 + len(edits)
    opaque = CELL + "SHIFT = (n for n in [0])"
    assert revision(opaque) != revision(opaque)
    assert revision(CELL + "Mine.revision = 7") == "7" != revision(CELL + "Base.revision = 7")


def test_a_study_reuses_counts_only_for_the_same_decoder(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("qecsim_qudit.study.steps._plot", lambda *_: [])
    monkeypatch.setattr("qecsim_qudit.study.steps._report", lambda folder: [])
    monkeypatch.setattr("qecsim_qudit.study.interface.load_results", lambda path: pd.read_csv(path / "ler.csv"))

    def errors(decoder):
        (count,) = run_study(STUDY | {"decoder": decoder}, cores=1, folder=tmp_path)["errors"]
        return count, "again" in capsys.readouterr().err

    edited = CELL.replace("[0]", "[1]")
    few, _ = errors(notebook())
    assert errors(notebook()) == (few, False)
    many, redone = errors(notebook(edited))
    assert few < 250 < many and redone
    assert errors(notebook(CELL + "Mine.revision = 1")) == (few, True)
    assert errors(notebook(edited + "Mine.revision = 1")) == (few, False)
    assert errors(notebook(edited + "Mine.revision = 1", module="other")) == (many, True)


def test_a_study_on_two_cores_opens_without_the_class(tmp_path):
    mine = notebook()
    run_study(STUDY | {"sweeps": [{"decoder": [mine, {"name": mine, "extra": 1}]}]}, cores=2, folder=tmp_path)
    assert qq.load_results(tmp_path / "study").ler["decoder"].tolist() == ["Mine", "Mine(extra=1)"]
    assert main(["report", str(tmp_path / "study")]) == 0


def test_two_decoders_with_one_name_are_refused(tmp_path):
    with pytest.raises(qq.InputError, match="two different decoders are named 'Mine'"):
        run_study(STUDY | {"decoder": [notebook(), notebook()]}, folder=tmp_path)
