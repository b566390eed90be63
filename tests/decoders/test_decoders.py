import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.decoders import registry
from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.decoders.matching import belief, bm
from qecsim_qudit.decoders.native.light_sets import LightSets
from qecsim_qudit.decoders.protocol import DecoderWarning
from qecsim_qudit.experiments.rates import exact_score, score
from qecsim_qudit.inference.distance import single_fault_tally
from qecsim_qudit.model.sampler import sample_fixed_weight

BUILT_IN = [registry.AUTO, *registry.BUILT_IN]


def model_of(name, q, noise="circuit", p=1e-3, distance=None, **options):
    return qq.memory_circuit(qq.load_code(name, q, distance), noise, p, **options).error_model()


def missed(name, model):
    return score(qq.compile_decoder(name, model), single_fault_tally(model)).errors


pytestmark = pytest.mark.filterwarnings("ignore:.*leaves out faults")


@pytest.mark.parametrize("q", [2, 3, 5, 7, 11])
@pytest.mark.parametrize("p", [1e-9, 1e-3, 0.05, 0.1])
def test_bm_corrects_every_single_qudit_error(q, p):
    model = model_of("five_qudit", q, "code_capacity", p)
    assert len(single_fault_tally(model).rows) == 5 * (q * q - 1)
    assert missed("bm", model) == 0


@pytest.mark.parametrize("q", [2, 3, 5])
def test_no_decoder_beats_the_optimum_and_belief_helps_matching(q):
    model = model_of("five_qudit", q, "code_capacity", 0.05)
    rates = {name: exact_score(qq.compile_decoder(name, model), model).errors for name in BUILT_IN}
    assert rates["auto"] == rates["ml"] <= min(rates.values()) + 1e-12
    assert max(rates["bm"], rates["bposd"], rates["bp"]) < 1.35 * rates["ml"] < rates["mwpm"]


@pytest.mark.parametrize(("q", "p", "published"), [(2, 1e-4, 4.188e-4), (2, 2.9764e-4, 1.333e-3)])
def test_the_agreed_rule_reproduces_keppens_et_al(q, p, published):
    model = model_of("five_qudit", q, p=p, convention="mixing")
    result = score(qq.compile_decoder("bm_agreed", model), model.compile_sampler(1).tally(0, 4_000_000))
    assert result.errors / result.shots == pytest.approx(published, rel=0.3)


def test_the_agreed_rule_picks_the_round_as_published():
    model, capacity = model_of("five_qudit", 3), model_of("five_qudit", 3, "code_capacity", 0.01)
    rounds = np.random.default_rng(1).integers(3, size=(600, 3, 4))
    rounds[:300, 1] = rounds[:300, 0]
    rounds[:100, :2] = 0
    agreed = (rounds[:, 0] == rounds[:, 1]).all(axis=1) & rounds[:, 0].any(axis=1)
    chosen = np.where(agreed[:, None], rounds[:, 0], rounds[:, 2])
    detectors = np.diff(rounds, axis=1, prepend=0).reshape(600, 12) % 3
    for name in ("bm", "mwpm"):
        expected = qq.compile_decoder(name, capacity).decode_with_status(chosen)[0]
        assert np.array_equal(qq.compile_decoder(f"{name}_agreed", model).decode_with_status(detectors)[0], expected)


@pytest.mark.parametrize("q", [2, 3, 7])
def test_ml_corrects_every_single_fault_with_flags(q):
    assert missed("ml", model_of("five_qudit", q, flags=True)) == 0


@pytest.mark.parametrize("name", ["bm", "bposd"])
def test_space_time_decoders_report_what_they_leave_out(name):
    model = model_of("five_qudit", 3)
    full, cut = (qq.compile_decoder(name, model, max_columns=columns) for columns in (10**6, 150))
    assert full.left_out < cut.left_out < model.probabilities.sum()
    result = score(full, model.compile_sampler(1).tally(0, 5000))
    assert result.errors / result.shots < 0.02


@pytest.mark.parametrize("name", ["uf", "bp"])
@pytest.mark.parametrize(
    ("code", "q", "noise"),
    [
        ("surface", 2, "circuit"),
        ("surface", 5, "circuit"),
        ("toric", 3, "phenomenological"),
        ("repetition", 7, "circuit"),
    ],
)
def test_native_corrections_explain_the_syndrome(name, code, q, noise, monkeypatch):
    monkeypatch.setattr(LightSets, "overrule", lambda *shots_and_answers: None)
    model = model_of(code, q, noise, 0.02, 3)
    detectors, _ = model.compile_sampler(1).sample(200)
    compiled = qq.compile_decoder(name, model)
    effect = compiled.decoder.lines.effect(compiled.decoder.corrections(detectors))
    assert np.array_equal(effect[:, : model.num_detectors], detectors)
    assert np.array_equal(effect[:, model.num_detectors :], compiled.decode_batch(detectors))


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize(("code", "q"), [("surface", 2), ("surface", 3), ("surface", 5), ("toric", 3)])
def test_native_decoders_correct_every_single_fault_at_distance_three(code, q, basis):
    model = model_of(code, q, distance=3, rounds=3, basis=basis)
    assert missed("bp", model) == missed("uf", model) == missed("correlated", model) == 0


@pytest.mark.parametrize(
    ("q", "noise"), [(2, "circuit"), (3, "circuit"), (5, "phenomenological"), (7, "code_capacity")]
)
def test_bp_corrects_sampled_pairs_at_distance_five(q, noise):
    model = model_of("surface", q, noise, distance=5)
    assert score(qq.compile_decoder("bp", model), sample_fixed_weight(model, 2, 3000, 1)).errors == 0


def test_a_larger_code_is_better_below_the_threshold_of_union_find():
    """13% is above the 12.3% that unweighted union-find reaches at q = 3."""
    models = [model_of("surface", 3, "code_capacity", 0.13, d, channel="flip") for d in (5, 13)]
    small, large = (score(qq.compile_decoder("bp", m), m.compile_sampler(1).tally(0, 6000)).errors for m in models)
    assert large < small - 3 * (small + large) ** 0.5


@pytest.mark.parametrize(
    ("model", "choice"),
    [
        (("five_qudit", 3), "ml, exact"),
        (("five_qudit", 7), "ml, approximate"),
        (("surface", 3, "circuit", 1e-3, 5), "cascade, uf then correlated then bp"),
        (("surface", 7, "phenomenological", 1e-3, 13), "cascade"),
    ],
)
def test_auto_says_what_it_chose(model, choice):
    assert qq.compile_decoder("auto", model_of(*model)).method.startswith(choice)


@pytest.mark.parametrize("name", ["mwpm", "bm"])
def test_the_expanded_graph_warns_past_distance_three(name):
    with pytest.warns(DecoderWarning, match="sound only up to distance 3"):
        qq.compile_decoder(name, model_of("surface", 3, "code_capacity", distance=5))


@pytest.mark.parametrize("name", ["mwpm", "bm", "bposd", "mwpm_agreed", "bm_agreed"])
def test_matching_refuses_a_composite_dimension(name):
    circuit = qq.Circuit(1, 6)
    circuit.add_gate("M", 0, prob=0.1)
    circuit.add_gate("DETECTOR", expr="rec[-1]")
    with pytest.raises(qq.InputError, match="must be prime; 6 is composite"):
        qq.compile_decoder(name, circuit.error_model())


@pytest.mark.parametrize("name", ["mwpm", "bm", "bposd", "ml", "uf", "bp", "bp_ensemble", "correlated", "cascade"])
def test_an_impossible_syndrome_is_counted_as_failed(name):
    model = model_of("toric", 2, "code_capacity", distance=3, channel="flip")
    detectors = np.zeros((3, model.num_detectors), np.int8)
    detectors[1:, 3] = 1
    decoder = qq.compile_decoder(name, model)
    with pytest.warns(DecoderWarning, match="no correction"):
        decoder.decode_batch(detectors)
    assert decoder.failed == 2


@pytest.mark.filterwarnings("ignore:.*expanded graph")
@pytest.mark.parametrize("name", BUILT_IN)
def test_decoders_take_a_noiseless_model_and_arbitrary_channels(name):
    quiet = model_of("five_qudit", 3, p=0)
    assert not qq.compile_decoder(name, quiet).decode_batch(quiet.compile_sampler(1).sample(5)[0]).any()
    assert missed(name, model_of("five_qudit", 3, "code_capacity", channel={"X": 1, "Z^2": 5})) == 0


def test_each_distinct_syndrome_is_decoded_once():
    class Counting:
        def __init__(self):
            self.seen = []

        def decode_batch(self, detectors):
            self.seen += map(tuple, detectors.tolist())
            return detectors[:, :1]

    model, inner = model_of("five_qudit", 3, "code_capacity", 0.1), Counting()
    decoder, sampler = CompiledDecoder("counting", inner, model), model.compile_sampler(1)
    for _ in range(3):
        detectors, _ = sampler.sample(500)
        assert np.array_equal(decoder.decode_batch(detectors), detectors[:, :1])
    assert len(inner.seen) == len(set(inner.seen))


@pytest.mark.parametrize(
    "detectors", [np.zeros((2, 3), int), np.zeros((2, 4)), np.full((2, 4), 3), np.full((2, 4), -1)]
)
def test_bad_shots_are_refused(detectors):
    with pytest.raises(qq.InputError):
        qq.compile_decoder("ml", model_of("five_qudit", 3, "code_capacity")).decode_batch(detectors)


@pytest.mark.parametrize(
    "model",
    [("five_qudit", 5, "code_capacity", 0.2), ("five_qudit", 3, "circuit", 0.02), ("surface", 2, "circuit", 0.02, 3)],
)
def test_belief_matching_is_the_same_with_and_without_its_package(model, monkeypatch):
    pytest.importorskip("beliefmatching")
    model, answers = model_of(*model), []
    detectors = model.compile_sampler(1).sample(400)[0]
    for route in (belief.by_beliefmatching, belief.by_ldpc_and_pymatching):
        monkeypatch.setattr(bm, "belief_matching", route)
        bm._shared_answers.cache_clear()
        answers.append(qq.compile_decoder("bm", model).decode_with_status(detectors))
    assert np.array_equal(answers[0][0], answers[1][0]) and answers[0][0].any()
