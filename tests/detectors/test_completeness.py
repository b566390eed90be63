"""The detectors and observables together generate every fixed sum of records, and have none in common."""

import math
import warnings

import numpy as np
import pytest
import stim
from gadgets import honeycomb
from record_sums import as_matrix, sampled_differences

import qecsim_qudit as qq
from qecsim_qudit.algebra.linear import multiply, null_space, span_size
from qecsim_qudit.detectors.sparse import Echelon
from qecsim_qudit.formats.stim_circuits import parse_stim

SINGLE = ["H", "H_INV", "P", "P_INV", "X", "M", "M", "M", "M_X", "RESET"]
DOUBLE = ["CNOT", "CNOT_INV", "CZ", "CZ_INV", "SWAP"]


def random_circuit(q, rng):
    n = int(rng.integers(2, 6))
    circuit = qq.Circuit(n, q)
    units = [value for value in range(1, q) if math.gcd(value, q) == 1]
    for kind in rng.choice(["single", "double", "feed", "multiply"], 40, p=[0.55, 0.3, 0.1, 0.05]):
        a, b = rng.choice(n, 2, replace=False).tolist()
        if kind == "single":
            circuit.add_gate(rng.choice(SINGLE), a)
        elif kind == "double":
            name = rng.choice(DOUBLE)
            for _ in range(rng.integers(1, 4)):
                circuit.add_gate(name, a, b)
        elif kind == "multiply":
            circuit.add_gate("MUL", a, a=int(rng.choice(units)))
        elif circuit.num_measurements:
            circuit.add_gate(rng.choice(DOUBLE[:-1]), f"rec[{rng.integers(circuit.num_measurements)}]", a)
    circuit.add_gate("M", range(n))
    return circuit


@pytest.mark.parametrize("q", [2, 3, 4, 5, 6, 12])
def test_random_circuits_against_their_samples(q):
    rng = np.random.default_rng(q)
    for _ in range(25):
        circuit = random_circuit(q, rng)
        differences = sampled_differences(circuit)
        detectors = as_matrix(qq.with_detectors(circuit).detectors, circuit.num_measurements)
        assert not multiply(differences, detectors.T, q).any()
        assert span_size(detectors, q) * span_size(differences, q) == q**circuit.num_measurements


@pytest.mark.parametrize("q", [2, 3, 4, 6, 8, 9, 12])
def test_random_observables_stay_out_of_the_span(q):
    rng = np.random.default_rng(q)
    for _ in range(15):
        circuit = random_circuit(q, rng)
        fixed = null_space(sampled_differences(circuit), q)
        observables = multiply(rng.integers(q, size=(2, len(fixed))), fixed, q)
        for row in observables:
            circuit.add_gate("LOGICAL_OBSERVABLE", expr="+".join(f"{k}*rec[{i}]" for i, k in enumerate(row)))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = qq.with_detectors(circuit)
        assert found.observables == circuit.observables
        detectors = as_matrix(found.detectors, circuit.num_measurements)
        together = span_size(np.vstack([detectors, observables]), q)
        assert together == span_size(detectors, q) * span_size(observables, q)
        is_incomplete = together < span_size(fixed, q)
        assert is_incomplete == any("give away a multiple" in str(warning.message) for warning in caught)
        assert not is_incomplete or q not in (2, 3, 6)  # at a prime power, a submodule need not have a complement


def test_a_multiple_of_a_record_is_fixed_where_the_record_is_not():
    circuit = qq.Circuit(2, 4)
    circuit.add_gate("H", 0)
    circuit.add_gate("CNOT", [0, 0], [1, 1])
    circuit.add_gate("M", 1)
    assert [parity.terms for parity in qq.with_detectors(circuit).detectors] == [((0, 2),)]


@pytest.mark.parametrize(("q", "multiple"), [(4, 2), (8, 4), (9, 3), (12, 2)])
def test_a_sum_that_would_give_away_an_observable_is_left_out_with_a_warning(q, multiple):
    circuit = qq.Circuit(1, q)
    circuit.add_gate("M", 0)
    circuit.add_gate("LOGICAL_OBSERVABLE", expr=f"{multiple}*rec[0]")
    with pytest.warns(UserWarning, match=r"give away a multiple of an observable: rec\[0\]"):
        assert qq.with_detectors(circuit).num_detectors == 0


def test_a_large_dimension():
    q = 2**31 - 1
    circuit = qq.Circuit(2, q)
    circuit.add_gate("H", 0)
    circuit.add_gate("CNOT", 0, 1)
    circuit.add_gate("MUL", 0, a=10**9)
    circuit.add_gate("M", [1, 0])
    assert [parity.terms for parity in qq.with_detectors(circuit).detectors] == [((1, 1), (0, q - 10**9))]


def random_stim_text(rng, resets):
    lines = []
    for _ in range(30):
        a, b, c = rng.choice(5, 3, replace=False)
        x, y, z = rng.choice(list("XYZ"), 3)
        choices = [f"MPP {x}{a}*{y}{b}*{z}{c}", f"M{x}{x} {a} {b}", f"ISWAP {a} {b}", f"M{x} {a}"]
        if resets:
            choices.append(f"R{x} {a}")
        lines.append(rng.choice(choices))
    return "R 0 1 2 3 4\n" + "\n".join(lines)


def test_stim_misses_no_detector():
    rng = np.random.default_rng(1)
    for text in [honeycomb(3, 10), *(random_stim_text(rng, resets) for resets in [False, True] * 10)]:
        theirs = stim.Circuit(text)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            found = qq.with_detectors(parse_stim(text))
        if "\nR" not in text:  # Stim counts as if it knew the outcome that a reset hides
            assert found.num_detectors == theirs.count_determined_measurements()
        for parity in found.detectors:
            theirs.append("DETECTOR", [stim.target_rec(record - theirs.num_measurements) for record, _ in parity.terms])
        theirs.detector_error_model()  # it refuses a detector that is random
        assert theirs.missing_detectors().num_detectors == 0


@pytest.mark.parametrize("q", [5, 8, 12])
def test_the_sparse_echelon_form_against_the_dense_one(q):
    rng = np.random.default_rng(q)
    for _ in range(20):
        matrix = rng.integers(q, size=(6, 5)) * rng.integers(1, 5, size=(6, 1)) % q
        echelon = Echelon(q)
        relations = []
        for name, row in enumerate(matrix.tolist()):
            for recipe in echelon.insert({i: value for i, value in enumerate(row) if value}, name):
                relations.append([recipe.get(index, 0) for index in range(6)])
        assert not multiply(np.array(relations), matrix, q).any()
        assert span_size(np.array(relations), q) * span_size(matrix, q) == q**6


@pytest.mark.parametrize("q", [4, 6, 8])
def test_products_whose_powers_divide_the_dimension(q):
    rng = np.random.default_rng(q)
    for _ in range(25):
        circuit = qq.Circuit(2, q)
        for _ in range(6):
            circuit.add_gate(rng.choice(["H", "P", "I"]), int(rng.integers(2)))
            letters, powers = rng.choice(["X", "Z"], 2), rng.choice([1, 2, 2, q // 2], 2)
            circuit.add_gate("MPP", f"{letters[0]}0^{powers[0]}*{letters[1]}1^{powers[1]}")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = as_matrix(qq.with_detectors(circuit).detectors, 6)
        differences = sampled_differences(circuit)
        assert not multiply(differences, found.T, q).any()
        assert caught or span_size(found, q) * span_size(differences, q) == q**6
