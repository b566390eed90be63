import subprocess
import sys
from collections import defaultdict

import dense
import numpy as np
import pytest
from scipy.stats import chisquare, kstest

import qecsim_qudit as qq
from qecsim_qudit.inference.postselection import joint_law
from qecsim_qudit.model.word_sums import packed_multiples

SHOTS = 60_000


def echo_circuit(d, seed):
    """Random gates and their inverse, with every kind of noise on the way, so that each record is deterministic."""
    rng = np.random.default_rng(seed)
    first, second = (dense.random_circuit(rng, 2, d, 6) for _ in range(2))
    sparse = rng.dirichlet(np.ones(d**4)) * (rng.random(d**4) < 6 / d**4)
    sparse[[0, 1]] += sparse.sum() + 0.02, 0.01
    circuit = first.copy()
    circuit.add_gate("N1", 0, noise_channel="f", prob=0.1)
    circuit.add_gate("N1", 1, noise_channel="p", prob=0.2)
    circuit += second
    circuit.add_gate("N2", 1, 0, prob_dist=sparse / sparse.sum())
    circuit += second.inverse()
    circuit.add_gate("N1", 1, noise_channel="d", prob=0.15)
    circuit += first.inverse()
    circuit.add_gate("X", 0)
    circuit.add_gate("M", 0, prob=0.1)
    circuit.add_gate("RESET", 0)
    circuit.add_gate("CNOT", 1, 0)
    circuit.add_gate("H", 1)
    circuit.add_gate(*(("N2", 0, 1) if d < 5 else ("N1", 1)), prob=0.1)
    circuit.add_gate("M_X", 1)
    circuit.add_gate("M", 0)
    circuit.add_gate("DETECTOR", expr="rec[0] - rec[1]")
    circuit.add_gate("DETECTOR", expr="rec[1]")
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="2*rec[1] - rec[2]")
    return circuit


@pytest.mark.parametrize("d", [2, 3, 4, 5, 6, 7])
def test_frames_model_and_tableau_agree_with_the_state_vector_under_noise(d):
    circuit = echo_circuit(d, d)
    law = dense.record_law(circuit)
    dense.assert_follows(circuit.compile_sampler(1).sample(SHOTS), law)
    dense.assert_follows(qq.Tableau(2, d, 1).run_events(circuit, SHOTS)[0][:, [0, 2, 3]], law)

    shifts = defaultdict(float)
    for (a, b, c), p in law.items():
        shifts[(a - 1 - b) % d, b, (2 * b - c) % d] += p
    dense.assert_follows(np.hstack(circuit.compile_detector_sampler(1).sample(SHOTS)), shifts)
    exact = joint_law(circuit.error_model()).reshape(d, d, d)
    assert all(exact[row] == pytest.approx(p, abs=1e-9) for row, p in shifts.items())


@pytest.mark.parametrize("q", [2, 3, 5, 7])
def test_the_three_samplers_agree_on_a_memory_circuit(q):
    circuit, shots = qq.memory_circuit(qq.load_code("five_qudit", q), p=0.004, flags=True), 15_000
    weights = np.zeros((circuit.num_measurements, circuit.num_detectors + 1), np.int64)
    for column, parity in enumerate(circuit.detectors + circuit.observables):
        for record, value in parity.terms:
            weights[record, column] = value
    kept = [op.name == "M" for op in circuit if op.name in ("M", "RESET")]
    samples = [
        np.hstack(circuit.compile_detector_sampler(1).sample(shots)),
        circuit.compile_sampler(2).sample(shots) @ weights % q,
        qq.Tableau(circuit.num_qudits, q, 3).run_events(circuit, shots)[0][:, kept] @ weights % q,
    ]
    # Each target, and each sum of two, at each value: a wrong sign changes the sums.
    counts = [[((s[:, :, None] + s[:, None]) % q == v).sum(axis=0) for v in range(q)] for s in samples]
    counts = [[*pairs, np.diag((s > 0).sum(axis=0))] for pairs, s in zip(counts, samples, strict=True)]
    dense.assert_same_rate(counts[0], counts[1], shots)
    dense.assert_same_rate(counts[0], counts[2], shots)


@pytest.mark.parametrize("d", [3, 7, 200])
def test_random_outcomes_scatter_as_independent_ones_do(d):
    circuit = qq.Circuit(1, d)
    circuit.add_gate("M_X", 0)
    samples = (circuit.compile_sampler(seed).sample(4000)[:, 0] for seed in range(200))
    assert kstest([chisquare(np.bincount(s, minlength=d)).pvalue for s in samples], "uniform").pvalue > 1e-4


@pytest.fixture(scope="module")
def memory():
    return qq.memory_circuit(qq.load_code("five_qudit", 3), p=0.01)


def test_results_depend_on_the_seed_and_not_on_threads_or_streaming(memory):
    shots = 1_400_001
    records = memory.compile_sampler(5).sample(shots)
    assert np.array_equal(memory.compile_sampler(5, threads=3).sample(shots), records)
    pieces = list(memory.compile_sampler(5).stream(shots))
    assert len(pieces) > 1 and np.array_equal(np.vstack(pieces), records)
    assert not np.array_equal(memory.compile_sampler(6).sample(shots), records)

    shifts = np.hstack(memory.compile_detector_sampler(5).sample(shots))
    assert np.array_equal(np.hstack(memory.compile_detector_sampler(5, threads=3).sample(shots)), shifts)
    assert np.array_equal(np.vstack(list(map(np.hstack, memory.compile_detector_sampler(5).stream(shots)))), shifts)


def test_a_tally_holds_the_numbered_shots(memory):
    shots = np.hstack(memory.compile_detector_sampler(5).sample(60_000))[12_345:50_001]
    tally = memory.compile_detector_sampler(5).tally(12_345, 50_001)
    rows, counts = np.unique(shots, axis=0, return_counts=True)
    order = np.lexsort(tally.rows.T[::-1])
    assert np.array_equal(tally.rows[order], rows) and np.array_equal(tally.counts[order], counts)


@pytest.mark.parametrize("q", [2, 7, 61])
def test_packed_and_plain_kernels_draw_the_same_shots(q, monkeypatch):
    model = qq.memory_circuit(qq.load_code("five_qudit", q), p=0.05, rounds=2).error_model()
    assert packed_multiples(model) is not None
    packed = np.hstack(model.compile_sampler(1).sample(40_000))
    monkeypatch.setattr("qecsim_qudit.model.sampler.packed_multiples", lambda model: None)
    assert np.array_equal(np.hstack(model.compile_sampler(1).sample(40_000)), packed)


def test_a_second_call_gives_new_shots(memory):
    sampler = memory.compile_detector_sampler(1)
    assert not np.array_equal(sampler.sample(500)[0], sampler.sample(500)[0])
    assert sampler.sample(0)[0].shape == (0, 12)


def test_a_random_detector_is_named():
    circuit = qq.Circuit(2, 3)
    circuit.add_gate("H", 0)
    circuit.add_gate("CNOT", 0, 1)
    circuit.add_gate("M", [0, 1])
    circuit.add_gate("DETECTOR", expr="rec[-1] - rec[-2]")
    circuit.add_gate("DETECTOR", expr="rec[-1] + rec[-2]")
    with pytest.raises(qq.InputError, match=r"DETECTOR 1 .* is not deterministic"):
        circuit.error_model()


def test_the_model_does_not_grow_with_the_dimension():
    models = [qq.memory_circuit(qq.load_code("five_qudit", q)).error_model() for q in (101, 2**31 - 1)]
    assert models[0].responses.shape == models[1].responses.shape


def test_sampling_loads_no_heavy_library():
    script = (
        "import sys, qecsim_qudit as qq; c = qq.Circuit(1, 3); c.add_gate('M', 0); c.compile_sampler().sample(1); "
        "print([m for m in ('matplotlib', 'pandas', 'snakemake', 'pymatching', 'ldpc', 'stim') if m in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize("d", [5, 257])
@pytest.mark.parametrize("width", [1, 2, 15, 16, 17, 33, 256, 257, 280])
def test_records_land_in_their_row_and_column_at_every_shape(d, width):
    circuit = qq.Circuit(1, d)
    circuit.add_gate("H", 0)
    for _ in range(width):
        circuit.add_gate("M", 0)
        circuit.add_gate("X", 0)
    for shots in (1, 15, 16, 31, 32, 33, 4200):
        records = circuit.compile_sampler(3).sample(shots).astype(int)
        assert np.array_equal(records, (records[:, :1] + np.arange(width)) % d)
    assert len(np.unique(records[:, 0])) == d
