import math

import numpy as np
import pytest
from scipy.stats import binomtest

from qecsim_qudit.analysis.crossings import find_crossing
from qecsim_qudit.analysis.curves import exact_curve, sampled_curve
from qecsim_qudit.analysis.decay import break_even, fit_decay
from qecsim_qudit.analysis.intervals import binomial_interval, hashing_bound, per_round
from qecsim_qudit.analysis.power_law import concatenated, fit_power_law
from qecsim_qudit.analysis.scaling import fit_scaling

P = np.geomspace(1e-4, 1e-2, 9)
DEPTHS = np.arange(0, 21, 4)


def draw(p, rates, shots, seed):
    rng = np.random.default_rng(seed)
    return sampled_curve(p, rng.binomial(shots, rates), np.full(len(p), shots), rng)


@pytest.mark.parametrize(("errors", "shots"), [(0, 100), (1, 10), (37, 1500), (5, 5)])
def test_intervals_match_scipy(errors, shots):
    assert np.array(binomial_interval(errors, shots)) == pytest.approx(binomtest(errors, shots).proportion_ci())


def test_a_pure_power_law_is_recovered():
    curve = exact_curve(P, 700 * P**2)
    law = fit_power_law(curve)
    assert (law.a, law.b, law.threshold, find_crossing(curve).crossing) == pytest.approx((700, 2, 1 / 700, 1 / 700))
    assert concatenated(700, 2, P, 3) == pytest.approx(np.minimum((700 * P) ** 8 / 700, 1))


def test_the_window_is_obeyed():
    law = fit_power_law(exact_curve(P, np.minimum(700 * P**2, 2e-3)).within(2e-4, 1e-3))
    assert (law.b, law.p_min, law.p_max, law.points) == pytest.approx((2, P[2], 1e-3, 3))


def test_bootstrap_intervals_cover_even_with_points_at_zero_errors():
    curves = [draw(P, 700 * P**2, 30_000, seed) for seed in range(120)]
    assert np.mean([curve.rate[0] == 0 for curve in curves]) > 0.5
    laws = [fit_power_law(curve) for curve in curves]
    crossings = [find_crossing(curve) for curve in curves]
    assert 0.89 <= np.mean([law.threshold_low <= 1 / 700 <= law.threshold_high for law in laws]) < 1
    assert np.mean([point.crossing_low <= 1 / 700 <= point.crossing_high for point in crossings]) >= 0.89
    assert np.mean([law.b for law in laws]) == pytest.approx(2, abs=0.01)


def test_a_shallow_curve_gives_no_threshold_and_says_why():
    law = fit_power_law(draw(P, 2 * P**0.9, 10**6, 1))
    assert math.isnan(law.threshold) and "<= 1" in law.note


def test_a_curve_above_the_line_has_an_extrapolated_threshold_and_no_crossing():
    curve = draw(P, 3 * P + 1000 * P**2, 10**6, 1)
    law = fit_power_law(curve)
    assert law.threshold < P[0] and "extrapolated" in law.note and "not a power law" in law.note
    assert math.isnan(find_crossing(curve).crossing)


def test_a_point_with_too_few_shots_makes_no_crossing():
    curve = draw(P, 3 * P, 300, 1)
    assert curve.rate[0] == 0 and math.isnan(find_crossing(curve).crossing)
    assert "no fit" in fit_power_law(draw(P, 0 * P, 300, 1)).note


@pytest.mark.parametrize("classes", [2, 3, 9])
def test_error_per_round_inverts_a_markov_chain(classes):
    step = np.where(np.eye(classes), 0.93, 0.07 / (classes - 1))
    assert per_round(1 - np.linalg.matrix_power(step, 11)[0, 0], 11, classes) == pytest.approx(0.07)


def test_hashing_bounds():
    assert [hashing_bound(q) for q in (2, 3, 5)] == pytest.approx([0.110, 0.159, 0.210], abs=6e-4)


def family(p, seed, shots=5000, bend=0.0):
    curves = {}
    for d in (5, 9, 13):
        x = (p - 0.1) * d ** (1 / 1.4)
        rates = 0.2 + 0.2 * np.tanh(6 * x)
        curves[d] = draw(p, rates + bend if d == 9 else rates, shots, 100 * seed + d)
    return curves


def test_scaling_finds_a_planted_threshold():
    fits = [fit_scaling(family(np.linspace(0.088, 0.11, 6), seed)) for seed in range(12)]
    assert sum(fit.threshold_low <= 0.1 <= fit.threshold_high for fit in fits) >= 10
    assert np.mean([fit.threshold for fit in fits]) == pytest.approx(0.1, abs=1e-3)
    assert np.mean([fit.nu for fit in fits]) == pytest.approx(1.4, rel=0.2)


def test_scaling_withholds_a_threshold():
    apart = fit_scaling(family(np.linspace(0.07, 0.095, 6), 1))
    misfit = fit_scaling(family(np.linspace(0.088, 0.11, 6), 1, bend=0.05))
    assert math.isnan(apart.threshold) and "do not clearly cross" in apart.note
    assert math.isnan(misfit.threshold) and "fits badly" in misfit.note


def test_a_decay_is_recovered_with_an_interval():
    rng = np.random.default_rng(1)
    fits = [
        fit_decay(DEPTHS, 0.9 * 0.93 ** DEPTHS[:, None] + rng.normal(0, 0.02, (6, 30)), np.zeros(6), rng)
        for _ in range(40)
    ]
    assert sum(fit.alpha_low <= 0.93 <= fit.alpha_high for fit in fits) >= 34
    assert not any(fit.note for fit in fits)
    clean = fit_decay(DEPTHS + 2, 0.9 * 0.999 ** (DEPTHS[:, None] + 2.0), np.zeros(6), rng)
    assert (clean.amplitude, clean.alpha) == pytest.approx((0.9, 0.999), rel=1e-6)


def test_a_decay_warns_of_misfit_floor_and_missing_points():
    rng = np.random.default_rng(1)
    assert "fits badly" in fit_decay(DEPTHS, np.exp(-((DEPTHS[:, None] / 10) ** 2)), np.zeros(6), rng).note
    values = np.maximum(0.8 ** DEPTHS[:, None], 0.05) * np.ones((6, 3))
    values[-1] = np.nan
    fit = fit_decay(DEPTHS, values, np.full(6, 0.05), rng)
    assert "sampling floor at depth 12, 16" in fit.note and "no shot was accepted at depth 20" in fit.note
    assert fit.alpha == pytest.approx(0.8, rel=1e-5)


@pytest.mark.parametrize("grid", [[0.01, 0.05, 0.3], [0.05, 0.3], [0.03, 0.06, 0.2, 0.4]])
def test_intervals_allow_for_a_coarse_grid(grid):
    p = np.array(grid)
    encoded = np.exp(-200 * p**2)[:, None] * np.ones(3)
    found = break_even(p, encoded, encoded, 0 * p, np.exp(-20 * p), np.random.default_rng(1))
    assert found.p_low <= 0.1 <= found.p_high and "add values of p" in found.note
    crossing = find_crossing(exact_curve(p / 10, p / 10 * (0.5 + 50 * p**2)))
    assert crossing.crossing_low <= 0.01 <= crossing.crossing_high


def test_break_even():
    p = np.geomspace(0.01, 0.5, 40)
    encoded = np.exp(-200 * p**2)[:, None] * np.ones(3)
    acceptances = 0.01 / p[:, None]
    bare = np.exp(-20 * p)
    found = break_even(p, encoded, acceptances, np.zeros(40), bare, np.random.default_rng(1))
    assert (found.p, found.acceptance) == pytest.approx((0.1, 0.1), rel=0.01)
