"""A shot's confidence is the log-odds that its answer is right."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import expit

import qecsim_qudit as qq
from qecsim_qudit.decoders.protocol import DecoderWarning
from qecsim_qudit.inference.postselection import joint_law


def memory(name, q, distance, noise, p, **options):
    return qq.memory_circuit(qq.load_code(name, q, distance), noise, p, **options).error_model()


def true_log_odds(model, predictions):
    """For every syndrome in order, from the joint law of detectors and one observable."""
    law = joint_law(model).reshape(-1, model.dimension)
    right = law[np.arange(len(law)), predictions[:, 0]]
    return np.log(right / (law.sum(axis=1) - right))


def all_syndromes(model):
    return np.array(list(itertools.product(range(model.dimension), repeat=model.num_detectors)))


@pytest.mark.parametrize(
    ("name", "q", "distance"), [("five_qudit", 3, None), ("five_qudit", 4, None), ("surface", 2, 3)]
)
def test_exact_ml_gives_the_true_odds(name, q, distance):
    model = memory(name, q, distance, "code_capacity", 0.05)
    predictions, confidence = qq.compile_decoder("ml", model).decode_with_confidence(all_syndromes(model))
    assert confidence == pytest.approx(true_log_odds(model, predictions), abs=1e-4)


def test_the_search_is_near_the_true_odds_at_a_low_p():
    model = memory("five_qudit", 3, None, "code_capacity", 1e-3)
    predictions, confidence = qq.compile_decoder("ml", model, exact=False).decode_with_confidence(all_syndromes(model))
    assert confidence == pytest.approx(true_log_odds(model, predictions), abs=0.1)


@pytest.mark.parametrize("q", [2, 3])
def test_the_gap_of_union_find_on_a_chain_is_what_the_other_answer_costs(q):
    model = memory("repetition", q, 7, "code_capacity", 0.01, channel="flip")
    flips = np.tri(4, 7, -1, dtype=int)
    detectors = np.diff(flips, axis=1) % q
    _, confidence = qq.compile_decoder("uf", model).decode_with_confidence(detectors)
    assert confidence == pytest.approx(np.array([7, 5, 3, 1]) * math.log(0.99 * (q - 1) / 0.01), rel=0.02)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        *itertools.product(
            ["uf", "correlated", "bp", "auto"],
            [("surface", 2, 5, "circuit", 6e-3), ("toric", 3, 5, "phenomenological", 0.05)],
        ),
        ("bp", ("color", 2, 5, "circuit", 3e-3)),
        ("auto", ("color", 3, 5, "code_capacity", 0.1)),
        ("ml", ("five_qudit", 7, None, "circuit", 3e-3)),
    ],
)
def test_confidence_foretells_the_errors_and_finds_them(name, model):
    model = memory(*model)
    detectors, observables = model.compile_sampler(1).sample(5000)
    decoder = qq.compile_decoder(name, model)
    predictions, confidence = decoder.decode_with_confidence(detectors)
    wrong = (predictions != observables).any(axis=1)
    assert np.array_equal(predictions, decoder.decode_batch(detectors))
    assert wrong.sum() > 25 and 1 / 3 < expit(-confidence).sum() / wrong.sum() < 3
    assert wrong[confidence > np.median(confidence)].sum() < 0.12 * wrong.sum()


@pytest.mark.parametrize("name", ["ml", "uf", "correlated", "bp", "cascade"])
def test_an_erased_logical_operator_leaves_no_confidence(name):
    model = memory("repetition", 2, 3, "code_capacity", 0.01, erasure_share=0.5)
    shots = np.zeros((2, model.num_detectors), int)
    shots[1, :3] = 1
    quiet, erased = qq.compile_decoder(name, model).decode_with_confidence(shots)[1]
    assert quiet > 5 and abs(erased) < 1


@pytest.mark.parametrize("name", ["uf", "correlated", "bp", "cascade"])
@pytest.mark.parametrize(
    ("code", "q", "distance", "channel"),
    [("repetition", 3, 3, "depolarizing"), ("repetition", 2, 5, {"X": 3, "Z": 1}), ("toric", 2, 2, "depolarizing")],
)
def test_a_quiet_shot_is_no_surer_than_its_unseen_faults_allow(name, code, q, distance, channel):
    model = memory(code, q, distance, "code_capacity", 0.05, basis="both", channel=channel)
    quiet = np.zeros((1, model.num_detectors), int)
    found, exact = (qq.compile_decoder(own, model).decode_with_confidence(quiet)[1][0] for own in (name, "ml"))
    assert found == pytest.approx(exact, abs=0.3 if code == "repetition" else 4)


def test_the_search_does_not_take_rare_faults_for_doubt():
    model = memory("surface", 3, 3, "circuit", 0.01)
    detectors, observables = model.compile_sampler(1).sample(300)
    predictions, confidence = qq.compile_decoder("ml", model).decode_with_confidence(detectors)
    wrong = (predictions != observables).any(axis=1)
    assert confidence.min() > -2.5 and 0.5 < expit(-confidence).sum() / wrong.sum() < 2


@pytest.mark.parametrize("name", ["ml", "uf", "correlated", "bp", "cascade"])
def test_a_lit_detector_in_a_noiseless_model_is_a_failure(name):
    decoder = qq.compile_decoder(name, memory("surface", 3, 3, "code_capacity", 0))
    with pytest.warns(DecoderWarning, match="no correction"):
        assert decoder.decode_with_confidence(np.eye(1, 8, dtype=int))[1][0] == -np.inf


def test_a_decoder_without_confidence_says_which_have_it():
    model = memory("surface", 2, 3, "code_capacity", 0.01)
    with pytest.raises(qq.InputError, match=r"does not know how sure it is\. Use 'auto'"):
        qq.compile_decoder("mwpm", model).decode_with_confidence(np.zeros((1, model.num_detectors), int))
