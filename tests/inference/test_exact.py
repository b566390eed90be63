import itertools

import dense
import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.experiments.rates import exact_score
from qecsim_qudit.inference.postselection import joint_law


def fourier_law(model):
    """The joint law by another route: its Fourier transform is a product over the sites."""
    q, width = model.dimension, model.num_targets
    transform = np.ones((q,) * width, complex)
    for _, targets, shifts, weights in model.single_faults():
        site = np.zeros((q,) * width)
        site.flat[0] = 1 - weights.sum()
        for shift, weight in zip(shifts, weights, strict=True):
            place = np.zeros(width, int)
            place[targets] = shift
            site[tuple(place)] += weight
        transform *= np.fft.fftn(site)
    return np.fft.ifftn(transform).real


@pytest.fixture(scope="module", params=[(2, "depolarizing"), (3, "depolarizing"), (3, {"X": 1, "X^2 Z": 3})], ids=str)
def small(request):
    q, channel = request.param
    code = qq.StabilizerCode.from_strings("three", q, 3, ["X0 X1^-1", "Z0 Z1 Z2"])
    model = qq.memory_circuit(code, p=0.02, channel=channel).error_model()
    return model, fourier_law(model)


def test_joint_law(small):
    model, law = small
    assert np.allclose(joint_law(model).reshape(law.shape), law, atol=1e-14)


@pytest.mark.parametrize("detectors", [None, [4, 5], [3, 0], []])
def test_postselection(small, detectors):
    model, law = small
    chosen = range(6) if detectors is None else detectors
    expected = law[tuple(slice(1 if index in chosen else None) for index in range(6))].sum(axis=tuple(range(6)))
    kept = model.postselect(detectors)
    assert kept.acceptance == pytest.approx(expected.sum(), rel=1e-10)
    assert kept.distribution == pytest.approx(expected / expected.sum(), rel=1e-8)


def test_exact_ml_is_the_optimum(small):
    model, law = small
    assert exact_score(qq.compile_decoder("ml", model), model).errors == pytest.approx(1 - law.max(axis=-1).sum())


@pytest.mark.parametrize("d", [3, 4])
def test_postselection_stays_accurate_when_almost_nothing_is_kept(d):
    circuit, rounds = qq.Circuit(2, d), 400
    for _ in range(rounds):
        circuit.add_gate("N1", 0, noise_channel="f", prob=0.5)
        circuit.add_gate("N1", 1, noise_channel="f", prob=1e-15)
        circuit.add_gate("M", 0)
        circuit.add_gate("DETECTOR", expr="rec[-1]")
    circuit.add_gate("M", 1)
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="rec[-1]")
    kept = circuit.error_model().postselect()
    assert kept.acceptance == pytest.approx(0.5**rounds, rel=1e-9, abs=0)
    assert kept.distribution[1] == pytest.approx(rounds * 1e-15 / (d - 1), rel=1e-9, abs=0)


def test_nothing_accepted_gives_no_distribution():
    circuit = qq.Circuit(1, 3)
    circuit.add_gate("M", 0, prob=1)
    circuit.add_gate("DETECTOR", expr="rec[-1]")
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="rec[-1]")
    kept = circuit.error_model().postselect()
    assert kept.acceptance == 0 and np.isnan(kept.distribution).all()


@pytest.mark.parametrize(("q", "optimum"), [(2, 1.48879012e-2), (3, 1.48791696e-2), (7, 1.66878250e-2)])
def test_ml_meets_the_enumerated_optimum_at_code_capacity(q, optimum):
    model = qq.memory_circuit(qq.load_code("five_qudit", q), "code_capacity", 0.05).error_model()
    decoder = qq.compile_decoder("ml", model)
    assert decoder.method == "exact"
    assert exact_score(decoder, model).errors == pytest.approx(optimum, rel=1e-7)


def test_the_search_matches_the_optimum_to_second_order():
    model = qq.memory_circuit(qq.load_code("five_qudit", 2), p=1e-6, rounds=2, flags=True).error_model()
    best, search = (exact_score(qq.compile_decoder("ml", model, exact=exact), model) for exact in (True, False))
    assert best.approximate == 0 and search.approximate > 0
    assert search.errors == pytest.approx(best.errors, rel=1e-3)


def test_exact_rates_agree_with_brute_force_over_errors():
    code, p, q = qq.load_code("repetition", 3, 3), 0.2, 3
    model = qq.memory_circuit(code, "code_capacity", p, channel="flip").error_model()
    errors = np.array(list(itertools.product(range(q), repeat=3)))
    weights = np.where(errors > 0, p / 2, 1 - p).prod(axis=1)
    for name in ("uf", "bp", "mwpm"):
        decoder = qq.compile_decoder(name, model)
        predictions, status = decoder.decode_with_status((errors[:, :-1] - errors[:, 1:]) % q)
        wrong = (predictions[:, 0] != errors[:, 0]) | (status == 2)
        assert exact_score(decoder, model).errors == pytest.approx(weights[wrong].sum())
    rows = np.hstack(model.compile_sampler(1).sample(20_000))
    law = {((a - b) % q, (b - c) % q, a): w for (a, b, c), w in zip(errors.tolist(), weights, strict=True)}
    dense.assert_follows(rows, law)
