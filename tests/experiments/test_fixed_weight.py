import itertools
import math

import numpy as np
import pytest
from scipy.stats import binom

import qecsim_qudit as qq
from qecsim_qudit.algebra.linear import vector_numbers
from qecsim_qudit.analysis.curves import ceiling, exact_curve, stratified_curve
from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.analysis.power_law import fit_power_law
from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.experiments import fixed_weight
from qecsim_qudit.experiments.fault_sets import FaultSets, count_sets
from qecsim_qudit.experiments.fixed_weight import Campaign, Strata, sample_strata
from qecsim_qudit.experiments.light_failures import light_operators, nearby_sets
from qecsim_qudit.experiments.rates import Score, exact_score, score
from qecsim_qudit.experiments.weight_trials import Chunk, Purpose, Trial, Trials
from qecsim_qudit.inference.postselection import joint_law
from qecsim_qudit.model.sampler import FixedWeightSampler

P = np.geomspace(1e-4, 1e-2, 6)


def curve_of(strata, p, seed=0):
    return stratified_curve(p, p, strata, np.random.default_rng(seed))


def repetition(q, d, p=1e-3):
    model = qq.memory_circuit(qq.load_code("repetition", q, d), "code_capacity", p, channel="flip").error_model()
    return qq.compile_decoder("ml", model), model


def capacity(name, q, distance=None, p=1e-3, **noise):
    return qq.memory_circuit(qq.load_code(name, q, distance), "code_capacity", p, **noise).error_model()


def campaign_strata(trials, survey, p, shots):
    campaign = Campaign(survey, p, shots)
    for chunks in campaign.rounds():
        for chunk in chunks:
            campaign.record(chunk, trials.run(chunk))
    return campaign.strata()


@pytest.fixture
def no_enumeration(monkeypatch):
    """Small models stand for those whose pairs are too many to list."""
    monkeypatch.setattr(fixed_weight, "_HEAVIEST_ENUMERATED", 1)


class Majority:
    """For flips on a qubit repetition code. It is optimal, except that it fails on the sites in `blind`."""

    def __init__(self, model, blind):
        faults = np.zeros((len(model.active_sites), model.num_targets), int)
        for row, (_, targets, shifts, _) in zip(faults, model.single_faults(), strict=True):
            row[targets] = shifts[0]
        self.inverse = np.linalg.inv(faults).round().astype(int) % 2  # the determinant is 1 or -1
        self.faults = faults
        self.blind_syndrome = faults[blind, :-1].sum(axis=0) % 2

    def decode_batch(self, detectors):
        unshifted = detectors @ self.inverse[:-1] % 2  # the flips that leave the observable alone
        too_many = 2 * unshifted.sum(axis=1) > len(self.faults)
        return (too_many ^ (detectors == self.blind_syndrome).all(axis=1))[:, None]


def with_a_blind_spot(distance, blind, p):
    """A decoder, its model, and its exact rate at each p. The blind set fails, and its complement no longer does."""
    model = capacity("repetition", 2, distance, channel="flip")
    decoder = CompiledDecoder("blind", Majority(model, blind), model)
    spared = distance - len(blind)
    blind_part = p ** len(blind) * (1 - p) ** spared - p**spared * (1 - p) ** len(blind)
    return decoder, model, binom.sf(distance // 2, distance, p) + blind_part


@pytest.mark.parametrize(
    "noise", [{"basis": "both"}, {"erasure_share": 0.7, "channel": "flip"}, {"bias": 5, "basis": "both"}], ids=str
)
def test_the_listed_sets_add_up_to_the_exact_law(noise):
    """Up to the weights that are left out, whose probability is known."""
    model = capacity("repetition", 3, 3, 0.2, **noise)
    sets = FaultSets(model)
    sites = len(model.active_sites)
    r = model.probabilities.max()
    law = joint_law(model)
    listed = np.zeros(law.size)
    listed[0] = binom.pmf(0, sites, r)
    heaviest = min(sites, 4)
    for weight in range(1, heaviest + 1):
        count = count_sets(sets.effects, weight)
        tallies = [sets.tally(weight, *span) for span in itertools.pairwise([0, count // 3, count])]
        assert sum(tally.counts.sum() for tally in tallies) == pytest.approx(1)
        for tally in tallies:
            cells = vector_numbers(tally.detectors, 3) * law.shape[1] + vector_numbers(tally.observables, 3)
            listed += np.bincount(cells, tally.counts * binom.pmf(weight, sites, r), law.size)
    assert (listed <= law.ravel() + 1e-14).all()
    assert (law.ravel() - listed).sum() == pytest.approx(binom.sf(heaviest, sites, r), abs=1e-12)


def test_pairs_are_exact_where_sites_share_their_effects():
    model = qq.memory_circuit(qq.load_code("five_qudit", 2), p=1e-3, rounds=2, flags=True, idle_scale=0.3).error_model()
    decoder = qq.compile_decoder("ml", model)
    p = np.array([1e-9])
    curve = curve_of(sample_strata(decoder, model, p, 3000, 1), p)
    truth = exact_score(decoder, model.scaled(1e-6)).errors
    assert curve.low[0] <= truth <= curve.high[0] < 1.0001 * curve.low[0]


def test_one_failing_pair_in_a_thousand_is_measured():
    p = np.array([1e-5, 1e-3])
    decoder, model, truth = with_a_blind_spot(51, [3, 40], p)  # of 1,275 pairs
    curve = curve_of(sample_strata(decoder, model, p, 1000, 0), p)
    assert curve.rate == pytest.approx(truth, rel=1e-9) and (curve.high >= truth).all()
    assert not curve.assumed.any() and not curve.bound[0] and curve.high[0] < 1.02 * truth[0]


def test_a_failing_pair_that_is_only_sampled_biases_nothing_and_no_interval_hides_it(no_enumeration):
    p = np.array([1e-5])
    decoder, model, truth = with_a_blind_spot(7, [1, 5], p)
    surveyed = Trials(decoder, model, 0).survey()
    curves = [curve_of(campaign_strata(Trials(decoder, model, seed), surveyed, p, 2000), p) for seed in range(100)]
    assert sum(c.low <= truth <= c.high and not c.assumed and not c.bound for c in curves) >= 90
    assert np.mean([curve.rate for curve in curves]) == pytest.approx(truth, rel=0.03)  # 2.7 standard errors


def test_what_is_counted_chooses_nothing(no_enumeration):
    """So the estimate is unbiased: however the counted shots come out, the same ones are drawn."""
    trials = Trials(*repetition(3, 7), 1)

    def chunks_drawn(counted_errors):
        campaign = Campaign(trials.survey(), P, 20_000)
        drawn = []
        for chunk in itertools.chain.from_iterable(campaign.rounds()):
            counted = chunk.purpose == Purpose.COUNT
            campaign.record(chunk, Trial(Score(chunk.shots, counted_errors)) if counted else trials.run(chunk))
            drawn.append(chunk)
        counted_shots = [chunk.shots for chunk in drawn if chunk.purpose == Purpose.COUNT]
        total = sum(campaign.strata().scores[2:], Score())
        assert total == Score(sum(counted_shots), counted_errors * len(counted_shots))
        return drawn

    assert chunks_drawn(0) == chunks_drawn(1)


def test_a_hunt_finds_a_failing_pair_that_sampling_misses(no_enumeration):
    p = np.array([1e-5])
    neighbours, model, _ = with_a_blind_spot(51, [20, 21], p)
    trials = Trials(neighbours, model, 1)
    hunted = trials.run(Chunk(purpose=Purpose.HUNT, weight=2, start=0, shots=20_000)).score
    assert hunted.errors / hunted.shots > 5 / math.comb(51, 2)
    assert sample_strata(neighbours, model, p, 100_000, 1).lowest == 2


def test_what_a_hunt_tries_are_sets_of_real_faults():
    model = capacity("surface", 3, 3, erasure_share=0.5)
    sets = FaultSets(model)
    singles, pairs = (sets.tally(weight, 0, count_sets(sets.effects, weight)).rows.tolist() for weight in (1, 2))
    nearby = nearby_sets(model, 2, 200, np.random.default_rng(0)).tolist()
    assert len(nearby) == 200 and all(row in pairs for row in nearby)
    operators = light_operators(model)
    assert len(operators[0]) == 3
    for faults in operators:
        total = faults.sum(axis=0) % 3
        assert all(row in singles for row in faults.tolist()) and total[-1] and not total[:-1].any()


def test_intervals_cover_as_often_as_they_claim(no_enumeration):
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
def test_fit_intervals_hold_their_estimate_and_the_exact_value(no_enumeration, q, d):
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
    assert strata.exact == 1 and curve.low[0] < 3.407407e-9 < curve.high[0] < 1.25 * curve.low[0]


def test_shots_go_to_the_first_weight_that_can_fail(no_enumeration):
    model = qq.memory_circuit(qq.load_code("surface", 3, 5), "code_capacity", 1e-3).error_model()
    strata = sample_strata(qq.compile_decoder("ml", model), model, P[:3], 20_000, 1)
    shots, curve = strata.column("shots"), curve_of(strata, P[:3])
    assert strata.lowest == 3 and 0.04 < shots[2] / 20_000 < 0.15 and shots[3] > 12_000
    assert fit_power_law(curve).b == pytest.approx(3, abs=0.02) and (curve.high < 1.6 * curve.low).all()
    unseen = binom.pmf(2, 25, P[0]) * binomial_interval(0, shots[2])[1]
    assert ceiling(P[:3], strata)[0] >= unseen > 10 * curve.high[0] and curve.assumed[0]


def test_a_failure_is_stripped_to_its_core():
    decoder, model = repetition(2, 9)
    chunk = Chunk(purpose=Purpose.SCOUT, weight=8, start=0, shots=128, strip=True)
    assert Trials(decoder, model, 1).run(chunk).cores == (5, 5)
    sampler, shots = FixedWeightSampler(model), np.array([3, 4, 40])
    assert np.array_equal(sampler.faults(4, shots, 7).sum(axis=1) % 2, sampler.sample(4, 50, 7)[shots])


def test_chunks_have_seeds_of_their_own():
    trials = Trials(*repetition(3, 5), 1)
    places = itertools.product([Purpose.SCOUT, Purpose.COUNT], [0, 4096, 8192])
    chunks = [Chunk(purpose=purpose, weight=3, start=start, shots=4096) for purpose, start in places]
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


def test_a_point_is_assumed_only_where_the_light_weights_would_loosen_it():
    p = np.array([1e-6, 1e-3, 0.3])
    known = [Score(1, 0), Score(1, 0)]
    curve = curve_of(Strata(4, [*known, Score(1000, 0), Score(1000, 300), Score(1000, 900)], lowest=3), p)
    free = curve_of(Strata(4, [*known, Score(1000, 0), Score(1000, 300), Score(1000, 900)]), p)
    assert curve.assumed.tolist() == [True, True, False] and curve.high[2] == free.high[2]
    assert np.array_equal(curve.rate, free.rate) and curve.high[0] < 1.2 * curve.rate[0]


def test_a_bound_assumes_nothing():
    p = np.array([1e-6])
    strata = Strata(4, [Score(1, 0), Score(1, 0), Score(1000, 0), Score(1000, 0), Score(1000, 900)], lowest=3)
    curve = curve_of(strata, p)
    assert curve.bound[0] and not curve.assumed[0] and curve.high[0] > binom.pmf(2, 4, 1e-6) * 3 / 1000


def test_a_fit_from_few_errors_says_so():
    known = [Score(1, 0), Score(1, 0)]
    few, many = (Strata(3, [*known, Score(n, n // 50), Score(n, n // 2)]) for n in (1500, 150_000))
    assert "loose" in fit_power_law(curve_of(few, P)).note and "loose" not in fit_power_law(curve_of(many, P)).note
