import dense
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import qecsim_qudit as qq

DIMENSIONS = [2, 3, 4, 5, 6, 7, 8, 9, 12]
SEEDS = st.integers(0, 2**32)


def collapse(state, vector, pauli):
    """Check the exact law of a measurement, make it on the tableau, and project the vector likewise."""
    parts = dense.projections(vector, pauli)
    assert list(state.outcomes(pauli)) == sorted(parts)
    assert np.allclose([dense.weight(part) for part in parts.values()], 1 / len(parts))
    outcome = state.measure(pauli)
    return outcome, parts[outcome] * np.sqrt(len(parts))


@pytest.mark.parametrize("d", DIMENSIONS)
@given(seed=SEEDS)
def test_every_measurement_has_the_law_of_the_state_vector(d, seed):
    rng, n = np.random.default_rng(seed), 3
    state, vector = qq.Tableau(n, d, seed), dense.zero_state(n, d)
    for op in dense.random_circuit(rng, n, d, 40, 10):
        step = qq.Circuit(n, d, [op])
        if op.name not in ("M", "M_X", "RESET"):
            state.run(step)
            vector = dense.evolve(vector, step)
            continue
        outcome, vector = collapse(state, vector, dense.single("ZX"[op.name == "M_X"], op.qudits[0], n, d))
        values, certain = state.run_events(step)
        assert (values.item(), certain.item()) == (outcome, True)
        if op.name == "RESET":
            vector = dense.apply(vector, dense.power("X", -outcome, d), op.qudits)
        assert all(np.allclose(dense.apply_pauli(vector, s), vector) for s in state.stabilizers())


@pytest.mark.parametrize("d", DIMENSIONS)
@given(seed=SEEDS)
def test_pauli_strings_are_measured_and_averaged_as_on_the_state_vector(d, seed):
    rng, n = np.random.default_rng(seed), 2
    circuit, state = dense.random_circuit(rng, n, d, 15), qq.Tableau(n, d, seed)
    state.run(circuit)
    vector = dense.evolve(dense.zero_state(n, d), circuit)
    for _ in range(5):
        pauli = qq.PauliString.from_vector(rng.integers(d, size=2 * n), d, rng.integers(2 * d)) ** int(
            rng.integers(1, 4)
        )
        _, vector = collapse(state, vector, pauli.observable())
        for probe in (pauli, pauli**2, pauli * state.stabilizers()[0], dense.single("X", 0, n, d)):
            assert np.isclose(state.expectation(probe), np.vdot(vector, dense.apply_pauli(vector, probe)))


@pytest.mark.parametrize("d", DIMENSIONS)
@settings(max_examples=6)
@given(seed=SEEDS)
def test_whole_records_have_the_outcome_set_and_law_of_the_state_vector(d, seed):
    circuit = dense.random_circuit(np.random.default_rng(seed), 2, d, 14, 3 if d < 7 else 2)
    circuit.add_gate("M", [0] if d > 5 else [0, 1])
    law = dense.record_law(circuit)
    shots, kept = (
        int(30 / min(law.values())),
        [op.name != "RESET" for op in circuit if op.name[0] in "MR" and op.name != "MUL"],
    )
    by_tableau = qq.Tableau(2, d, seed).run_events(circuit, shots)[0][:, kept]
    for rows in (circuit.compile_sampler(seed).sample(shots), by_tableau):
        assert set(map(tuple, rows.tolist())) == set(law)
        dense.assert_follows(rows, law)


def test_two_outcomes_of_four():
    circuit = qq.Circuit(2, 4)
    circuit.add_gate("H", 0)
    circuit.add_gate("CNOT", [0, 0], 1)
    circuit.add_gate("X", 1)
    circuit.add_gate("M", [1, 0])
    dense.assert_follows(circuit.compile_sampler(1).sample(4000), dict.fromkeys([(1, 0), (1, 2), (3, 1), (3, 3)], 0.25))


@pytest.mark.parametrize("d", [61, 64, 67, 127, 128, 257, 16381, 16384, 16411, 2**16, 2**31 - 2, 2**31 - 1])
def test_large_dimensions_do_not_overflow(d):
    forward = dense.random_circuit(np.random.default_rng(d), 4, d, 300)
    circuit = forward + forward.inverse()
    circuit.add_gate("X_INV", 0)
    circuit.add_gate("MUL", 0, a=d - 1)
    circuit.add_gate("M", range(4))
    assert qq.Tableau(4, d).run(circuit).tolist() == [1, 0, 0, 0]
    assert (circuit.compile_sampler(1).sample(50) == [1, 0, 0, 0]).all()

    state = qq.Tableau(4, d, seed=1)
    state.run(forward)
    assert all(np.isclose(state.expectation(s**-7), 1) for s in state.stabilizers())
    first = [state.measure(f"X{i} Z{i}^-2") for i in range(4)]
    assert [state.measure(f"X{i} Z{i}^-2") for i in range(4)] == first

    pair = qq.Circuit(2, d)
    pair.add_gate("H", 0)
    pair.add_gate("CNOT_INV", 0, 1)
    pair.add_gate("N2", 0, 1, prob=0.3)
    pair.add_gate("M", [0, 1])
    pair.add_gate("DETECTOR", expr="-rec[-1] - rec[-2]")
    records = pair.compile_sampler(1).sample(20_000).astype(np.int64)
    for shifts in (records.sum(axis=1) % d, pair.compile_detector_sampler(1).sample(20_000)[0][:, 0]):
        assert np.mean(shifts > 0) == pytest.approx(0.3 * (1 - 1 / d), abs=0.015)
        assert np.mean(shifts[shifts > 0] / d) == pytest.approx(0.5, abs=0.02)
    assert np.mean(records / (d - 1)) == pytest.approx(0.5, abs=0.01)


def test_a_tableau_past_the_limit_is_refused():
    with pytest.raises(qq.InputError, match="over the limit"):
        qq.Tableau(10**6, 3)
