"""Any logical error, and codes concatenated with themselves."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq

import qecsim_qudit as qq
from qecsim_qudit.algebra.linear import all_vectors, commutators
from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.codes.concatenation import concatenate
from qecsim_qudit.codes.logicals import check_operators
from qecsim_qudit.experiments.rates import exact_score, score
from qecsim_qudit.inference.blocks import BlockLikelihoods, block_plan
from qecsim_qudit.inference.distance import fault_distance
from qecsim_qudit.inference.postselection import joint_law
from qecsim_qudit.noise.model import NOISE_MODELS


def capacity(code, p, basis="both", **options):
    return qq.memory_circuit(code, "code_capacity", p, basis=basis, **options).error_model()


def optimum(code, p):
    model = capacity(code, p)
    return exact_score(qq.compile_decoder("ml", model), model).errors


@pytest.mark.parametrize(
    ("q", "rate", "crossing"), [(2, 0.02233185, 0.137628), (3, 0.01983889, 0.156537), (7, 0.02034346, 0.149983)]
)
def test_any_logical_error_has_its_enumerated_rate(q, rate, crossing):
    code = qq.load_code("five_qudit", q)
    assert optimum(code, 0.05) == pytest.approx(rate, abs=5e-9)
    assert brentq(lambda p: optimum(code, p) - p, 0.1, 0.2, xtol=1e-8) == pytest.approx(crossing, abs=5e-7)


@pytest.mark.parametrize(
    "code",
    [
        qq.load_code("toric", 2, 2),
        qq.load_code("three_qutrit"),
        qq.StabilizerCode.from_strings("y", 2, 4, ["Y0 Y1 Z2"]),
    ],
    ids=repr,
)
def test_both_meets_a_sum_over_all_errors(code):
    q, n, p = code.dimension, code.n, 0.1
    errors = all_vectors(2 * n, q)
    chances = np.where(errors[:, :n] | errors[:, n:], p / (q * q - 1), 1 - p).prod(axis=1)
    syndromes, classes = (
        np.unique(commutators(errors, rows[:, :-1], q), axis=0, return_inverse=True)[1]
        for rows in (code.checks, np.vstack([code.logical_x, code.logical_z]))
    )
    law = np.zeros((syndromes.max() + 1, classes.max() + 1))
    np.add.at(law, (syndromes, classes), chances)
    assert optimum(code, p) == pytest.approx(1 - law.max(axis=1).sum())


@pytest.mark.parametrize("noise", NOISE_MODELS)
@pytest.mark.parametrize(("name", "q", "d", "flags"), [("five_qudit", 5, None, True), ("toric", 3, 3, False)])
def test_both_is_the_two_bases_side_by_side(name, q, d, flags, noise):
    code, rounds = qq.load_code(name, q, d), 2
    circuits = {
        basis: qq.memory_circuit(code, noise, rounds=rounds, flags=flags, basis=basis) for basis in ("Z", "X", "both")
    }
    z, x, both = (np.hstack(circuit.compile_detector_sampler(1).sample(300)) for circuit in circuits.values())
    assert circuits["both"].num_observables == 2 * code.k
    responses = {}
    for basis, circuit in circuits.items():
        model = circuit.error_model()
        dense = np.zeros((model.num_sites, model.num_targets, 4), int)
        dense[np.repeat(np.arange(model.num_sites), np.diff(model.starts)), model.targets] = model.responses
        responses[basis] = dense
    assert np.array_equal(responses["both"], np.hstack([responses["Z"], responses["X"][:, -code.k :]]))
    assert both.shape[1] == z.shape[1] + code.k == x.shape[1] + code.k


MIXED = qq.StabilizerCode.from_strings("mixed", 2, 3, ["Y0 Y1", "Z0 Z1 Y2"])


@pytest.mark.parametrize("base", [qq.load_code("five_qudit", 3), qq.load_code("surface", 5, 2), MIXED], ids=repr)
def test_levels_make_a_valid_code(base):
    code = concatenate(base, 3)
    assert (code.n, code.k, code.levels) == (base.n**3, 1, 3)
    check_operators(code.checks, code.logical_x, code.logical_z, code.dimension)
    assert all(code.pauli(row) == code.pauli(row).observable() for row in code.checks)
    for basis in ("Z", "X", "both"):
        circuit = qq.memory_circuit(concatenate(base, 2), p=0, flags=True, basis=basis)
        records = circuit.compile_sampler(1).sample(20).astype(int)
        for parity in circuit.detectors + circuit.observables:
            assert not (sum(value * records[:, record] for record, value in parity.terms) % base.dimension).any()


def test_distances_multiply():
    code = qq.load_code("three_qutrit", levels=2)
    assert str(fault_distance(capacity(code, 0.01), 4)) == "4" and qq.load_code("surface", 3, 3, levels=2).distance == 9


@pytest.mark.parametrize(
    ("arguments", "message"), [(("toric", 3, 2), "one logical qudit"), (("surface", 3, 9), "limit")]
)
def test_what_cannot_be_concatenated_is_refused(arguments, message):
    with pytest.raises(qq.InputError, match=message):
        qq.load_code(*arguments, levels=2)


@pytest.mark.parametrize(
    ("code", "channel"),
    [
        *itertools.product([qq.load_code("three_qutrit", levels=2)], ["depolarizing", "phase", {"X": 1, "X Z^2": 4}]),
        (concatenate(MIXED, 2), "depolarizing"),
        (qq.load_code("toric", 2, 2), "depolarizing"),
    ],
    ids=str,
)
def test_blocks_give_the_joint_law_of_every_syndrome(code, channel):
    model = capacity(code, 0.2, channel=channel)
    law = joint_law(model)
    found = BlockLikelihoods(model, block_plan(model))(all_vectors(model.num_detectors, code.dimension))
    assert np.allclose(found * law.max(axis=1, keepdims=True), law, rtol=1e-9, atol=0)
    assert np.array_equal(found.any(axis=1), law.any(axis=1))


@pytest.mark.parametrize(
    ("q", "p", "levels", "rate"), [(2, 0.1, 2, 0.0359), (2, 0.1, 3, 0.00274), (3, 0.2, 2, 0.1821), (3, 0.2, 3, 0.0813)]
)
def test_levels_meet_population_dynamics(q, p, levels, rate):
    model, shots = capacity(qq.load_code("five_qudit", q, levels=levels), p), 20_000
    decoder = qq.compile_decoder("auto", model)
    low, high = binomial_interval(score(decoder, model.compile_sampler(1).tally(0, shots)).errors, shots)
    assert decoder.method == "ml, exact" and low - (high - low) / 2 < rate < high + (high - low) / 2


def test_the_cost_is_linear_in_the_blocks():
    work = [block_plan(capacity(qq.load_code("five_qudit", 5, levels=levels), 0.1)).work for levels in (2, 3, 4)]
    assert [cost / blocks for cost, blocks in zip(work, (6, 31, 156), strict=True)] == [work[0] / 6] * 3
