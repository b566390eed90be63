"""No decoder fails in silence."""

import itertools
import warnings

import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.cli import main
from qecsim_qudit.decoders.auto import choose_name
from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.decoders.protocol import FAILED, DecoderWarning, StatusDecoder
from qecsim_qudit.experiments.rates import exact_score, score
from qecsim_qudit.inference.postselection import joint_law
from qecsim_qudit.inference.recentring import recentred
from qecsim_qudit.model.sampler import sample_fixed_weight


def triples(n, q, rounds=1):
    """Each fault shifts three detectors of its own."""
    circuit = qq.Circuit(n, q)
    circuit.add_gate("N1", list(range(n)) * rounds, noise_channel="f", prob=0.002)
    for index in range(3 * n):
        circuit.add_gate("M", index // 3)
        circuit.add_gate("DETECTOR", expr="rec[-1]")
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="+".join(f"rec[{3 * i}]" for i in range(n)))
    return circuit.error_model()


@pytest.mark.parametrize(("n", "q", "rounds"), [(1112, 3, 1), (1112, 3, 2), (1700, 2, 2)])
def test_auto_keeps_a_decoder_that_represents_the_model_however_large_it_is(n, q, rounds):
    model = triples(n, q, rounds)
    assert score(qq.compile_decoder("auto", model), model.compile_sampler(1).tally(0, 30)).errors == 0


def test_auto_makes_one_choice_for_a_family():
    models = [qq.memory_circuit(qq.load_code("surface", 7, d), "phenomenological").error_model() for d in (3, 5, 13)]
    assert [choose_name(models[:count]) for count in (1, 2, 3)] == ["ml", "cascade", "cascade"]
    assert choose_name([models[0].scaled(100)]) == "ml"


@pytest.mark.parametrize("name", ["uf", "mwpm", "bm", "bposd"])
def test_a_decoder_that_drops_faults_which_matter_warns(name):
    flagged = qq.memory_circuit(qq.load_code("five_qudit", 3), flags=True).error_model()
    with pytest.warns(DecoderWarning, match="leaves out faults .* wrong"):
        qq.compile_decoder(name, flagged)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        qq.compile_decoder(name, qq.memory_circuit(qq.load_code("surface", 2, 3)).error_model())


def test_check_names_the_choice_warns_and_refuses(write, capsys):
    study = "code: five_qudit\ndimension: 3\nflags: true\np: 1e-3\ndecoder: [auto, uf]"
    assert main(["check", str(write("a.yaml", study))]) == 0
    said = capsys.readouterr().out
    assert "'auto' chose 'ml'" in said and "decoder 'uf' leaves out" in said
    assert main(["check", str(write("b.yaml", "code: surface\ndimension: 3\ndistance: 9\np: 1e-3\ndecoder: ml"))]) == 1
    assert "line 5: decoder" in (said := capsys.readouterr().err) and "cannot afford" in said


def test_the_search_hands_what_it_cannot_explain_to_bp():
    model = qq.memory_circuit(qq.load_code("five_qudit", 2, levels=2), flags=True).error_model()
    result = score(qq.compile_decoder("ml", model), sample_fixed_weight(model, 3, 300, 1))
    assert result.failed == 0 and result.errors < 15


def test_the_detectors_after_the_last_round_are_not_called_flags():
    model = qq.memory_circuit(qq.load_code("repetition", 3, 3), ends="physical").error_model()
    method = qq.compile_decoder("mwpm_agreed", model).method
    assert "without the 2 detectors after the last" in method and "flag" not in method


def chain(q, probabilities):
    circuit = qq.Circuit(3, q)
    for qudit, prob in enumerate(probabilities):
        noise = {"prob_dist": prob} if isinstance(prob, list) else {"noise_channel": "f", "prob": prob}
        circuit.add_gate("N1", qudit, **noise)
    circuit.add_gate("M", range(3))
    circuit.add_gate("DETECTOR", expr="rec[0] - rec[1]")
    circuit.add_gate("DETECTOR", expr="rec[1] - rec[2]")
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="rec[0]")
    return circuit.error_model()


@pytest.mark.parametrize("name", ["auto", "ml", "bp", "uf", "mwpm", "bm", "bposd"])
@pytest.mark.parametrize("probabilities", [(0.9, 0.1, 0.1), (0.9, 0.9, 0.9), (0.1, 0.9, 0.1)])
def test_probabilities_above_one_half(name, probabilities):
    model = chain(2, probabilities)
    assert exact_score(qq.compile_decoder(name, model), model).errors == pytest.approx(0.028)


@pytest.mark.parametrize(
    "probabilities", [(1.0, 0.1, 0.1), (0.9, 0.6, 0.1), (0.01, 0.55, 0.55), ([0.1] + [0] * 5 + [0.9, 0, 0], 0.1, 0.1)]
)
def test_recentring_keeps_the_law_and_bp_near_the_optimum(probabilities):
    model = chain(3, probabilities)
    centred, offset = recentred(model)
    law = joint_law(model)
    assert np.allclose(np.roll(joint_law(centred).reshape(3, 3, 3), offset, (0, 1, 2)), law.reshape(3, 3, 3))
    assert exact_score(qq.compile_decoder("bp", model), model).errors <= 1.05 * (1 - law.max(axis=1).sum()) + 1e-12


def test_a_failed_shot_is_an_error_even_if_its_prediction_is_right():
    class GivesUp(StatusDecoder):
        def decode_with_status(self, detectors):
            return np.zeros((len(detectors), 1), int), np.where(detectors.any(axis=1), FAILED, 0)

    model = chain(2, (0, 0.2, 0.2))
    decoder, tally = CompiledDecoder("gives up", GivesUp(), model), model.compile_sampler(1).tally(0, 1000)
    lit = sum(itertools.compress(tally.counts, tally.detectors.any(axis=1)))
    assert score(decoder, tally).errors == score(decoder, tally).failed == lit > 300
    assert exact_score(decoder, model).errors == pytest.approx(0.36)
