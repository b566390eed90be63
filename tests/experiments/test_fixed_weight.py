import math

import numpy as np
import pytest
from scipy.stats import binom

import qecsim_qudit as qq
from qecsim_qudit.analysis.curves import ceiling, exact_curve, stratified_curve
from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.analysis.power_law import fit_power_law
from qecsim_qudit.experiments.fixed_weight import Chunk, Strata, Trials, sample_strata
from qecsim_qudit.experiments.rates import Score, exact_score, score
from qecsim_qudit.model.sampler import FixedWeightSampler

P = np.geomspace(1e-4, 1e-2, 6)


def curve_of(strata, p, seed=0):
    return stratified_curve(p, p, strata, np.random.default_rng(seed))


def repetition(q, d, p=1e-3):
    model = qq.memory_circuit(qq.load_code("repetition", q, d), "code_capacity", p, channel="flip").error_model()
    return qq.compile_decoder("ml", model), model


def test_intervals_cover_as_often_as_they_claim():
    prior, runs, p = 1e-3, 150, np.array([1e-6, 1e-3, 1e-2])
    code = qq.load_code("five_qudit", 2)
    model = qq.memory_circuit(code, p=prior, rounds=2, flags=True, idle_scale=0.3).error_model()
    decoder = qq.compile_decoder("ml", model)
    truth = np.array([exact_score(decoder, model.scaled(value / prior)).errors for value in p])
    covered, ratios, widths = [], [], []
    for seed in range(runs):
        strata = sample_strata(decoder, model, p, 3000, seed)
        assert strata.column("shots")[2:].sum() <= 3000
        curve = curve_of(strata, p)
        covered.append((curve.low <= truth) & (truth <= curve.high))
        ratios.append(curve.rate / truth)
        widths.append((curve.high - curve.low) / truth)
    assert (np.mean(covered, axis=0) >= 0.95 - 2.5 * math.sqrt(0.95 * 0.05 / runs)).all()
    assert np.mean(ratios, axis=0) == pytest.approx(1, abs=0.02)
    assert (np.mean(widths, axis=0) < 1.4 * 3.92 * np.std(ratios, axis=0)).all(), "the intervals are needlessly wide"


@pytest.mark.parametrize("q", [2, 3])
@pytest.mark.parametrize("d", [3, 5, 7])
def test_fit_intervals_hold_their_estimate_and_the_exact_value(q, d):
    decoder, model = repetition(q, d)
    exact = fit_power_law(exact_curve(P, np.array([exact_score(decoder, model.scaled(p / 1e-3)).errors for p in P])))
    if (q, d) == (3, 7):
        assert (exact.b, exact.threshold) == pytest.approx((3.997, 0.4268), abs=5e-4)
    fits = [fit_power_law(curve_of(sample_strata(decoder, model, P, 10_000, seed), P, seed)) for seed in range(100)]
    assert all(f.b_low <= f.b <= f.b_high and f.threshold_low <= f.threshold <= f.threshold_high for f in fits)
    assert sum(f.b_low <= exact.b <= f.b_high for f in fits) >= 90
    assert sum(f.threshold_low <= exact.threshold <= f.threshold_high for f in fits) >= 90
    assert max(f.b_high - f.b_low for f in fits) < 0.01


def test_one_fault_is_taken_exactly():
    model = qq.memory_circuit(qq.load_code("five_qudit", 3), p=1e-9, convention="mixing").error_model()
    p = np.array([1e-9])
    strata = sample_strata(qq.compile_decoder("ml", model), model, p, 500, 1)
    assert curve_of(strata, p).rate == pytest.approx([3.407407e-9], rel=1e-5)


def test_one_fault_is_sampled_where_there_are_too_many_to_list(monkeypatch):
    model = qq.memory_circuit(qq.load_code("five_qudit", 3), p=1e-9, convention="mixing").error_model()
    monkeypatch.setattr("qecsim_qudit.inference.distance.MAX_LISTED_FAULTS", 10)
    p = np.array([1e-9])
    strata = sample_strata(qq.compile_decoder("ml", model), model, p, 20_000, 1)
    curve = curve_of(strata, p)
    assert strata.exact == 1 and 2.9e-9 < curve.low[0] < 3.407407e-9 < curve.high[0] < 3.9e-9


def test_shots_go_to_the_first_weight_that_can_fail():
    model = qq.memory_circuit(qq.load_code("surface", 3, 5), "code_capacity", 1e-3).error_model()
    strata = sample_strata(qq.compile_decoder("ml", model), model, P[:3], 20_000, 1)
    shots, curve = strata.column("shots"), curve_of(strata, P[:3])
    assert strata.lowest == 3 and 0.04 < shots[2] / 20_000 < 0.15 and shots[3] > 12_000
    assert fit_power_law(curve).b == pytest.approx(3, abs=0.02) and (curve.high < 1.6 * curve.low).all()
    unseen = binom.pmf(2, 25, P[0]) * binomial_interval(0, shots[2])[1]
    assert ceiling(P[:3], P[:3], strata)[0] >= unseen > 10 * curve.high[0]


def test_a_failure_is_stripped_to_its_core():
    decoder, model = repetition(2, 9)
    assert Trials(decoder, model, 1).run(Chunk(8, 0, 128, 128)).cores == (5, 5)
    sampler, shots = FixedWeightSampler(model), np.array([3, 4, 40])
    assert np.array_equal(sampler.faults(4, shots, 7).sum(axis=1) % 2, sampler.sample(4, 50, 7)[shots])


def test_chunks_have_seeds_of_their_own():
    trials = Trials(*repetition(3, 5), 1)
    chunks = [Chunk(3, number, 4096, pilot) for number in range(3) for pilot in (32, 128)]
    assert len({trials.run(chunk).score.errors for chunk in chunks}) >= 5


def test_weights_reach_as_far_as_the_highest_p_needs():
    p = np.array([3e-3, 1.2e-2])
    model = qq.memory_circuit(qq.load_code("surface", 2, 7), p=p[1]).error_model()
    decoder = qq.compile_decoder("mwpm", model)
    curve = curve_of(sample_strata(decoder, model, p, 10_000, 0), p)
    low, high = binomial_interval(score(decoder, model.compile_sampler(1).tally(0, 10_000)).errors, 10_000)
    assert not curve.bound.any() and curve.low[1] < high and low < curve.high[1] < curve.low[1] + 0.1


def test_weights_without_shots_or_errors_give_a_bound_that_enters_no_fit():
    p = np.array([1e-4, 1e-3, 1e-2, 0.2])
    known = [Score(1, 0), Score(1, 0)]
    cut = curve_of(Strata(20, [*known, Score(10_000, 1000), Score(10_000, 3000), Score(10_000, 5000)]), p)
    assert cut.bound.tolist() == [False, False, False, True]
    assert cut.high[3] > cut.rate[3] + binom.sf(4, 20, 0.2) and fit_power_law(cut.within(None, None)).p_max == 1e-2
    skipped = curve_of(Strata(4, [*known, Score(1000, 100), Score(), Score(1000, 900)]), p)
    assert skipped.bound[3] and skipped.high[3] > skipped.rate[3] + binom.pmf(3, 4, 0.2)
    unseen = curve_of(Strata(3, [*known, Score(1000, 0), Score(1000, 500)]), p)
    assert unseen.bound.tolist() == [True, True, True, False]


def test_a_fit_from_few_errors_says_so():
    known = [Score(1, 0), Score(1, 0)]
    few, many = (Strata(3, [*known, Score(n, n // 50), Score(n, n // 2)]) for n in (1500, 150_000))
    assert "loose" in fit_power_law(curve_of(few, P)).note and "loose" not in fit_power_law(curve_of(many, P)).note
