"""Feed-forward, erasure and leakage, in every sampler."""

from collections import defaultdict

import dense
import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.formats.chp import format_chp, parse_chp
from qecsim_qudit.inference.postselection import joint_law


def by_tableau(circuit, shots):
    events = qq.Tableau(circuit.num_qudits, circuit.dimension, 1).run_events(circuit, shots)[0]
    names = [op.name for op in circuit if op.name in ("M", "M_X", "M_LEAK", "ERASE", "RESET")]
    return events[:, np.array(names) != "RESET"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("d", [2, 3, 4, 6])
def test_feed_forward_and_erasure_give_the_law_of_a_state_vector(d, seed):
    rng, circuit = np.random.default_rng(seed), qq.Circuit(2, d)
    for step in range(3):
        circuit += dense.random_circuit(rng, 2, d, 3)
        circuit.add_gate(
            "ERASE" if step == seed else rng.choice(["M", "M_X"]),
            int(rng.integers(2)),
            prob=0.2 * (step != 1 or step == seed),
        )
        gate = rng.choice(["CNOT", "CNOT_INV", "CZ", "CZ_INV"])
        circuit.add_gate(gate, f"rec[-{rng.integers(step + 1) + 1}]", int(rng.integers(2)))
    circuit.add_gate("M", 0)
    circuit.add_gate("M_X", 1)
    law = dense.record_law(circuit)
    dense.assert_follows(circuit.compile_sampler(1).sample(60_000), law)
    dense.assert_follows(by_tableau(circuit, 30_000), law)
    assert parse_chp(format_chp(circuit)) == circuit and "rec[" in circuit.diagram()


@pytest.mark.parametrize("d", [2, 3, 4, 6])
def test_the_error_model_follows_noise_through_teleportation(d):
    circuit = parse_chp(
        f"""d {d}
        H 1
        CNOT 1 2
        ERASE 1 prob=0.2
        DETECTOR expr="rec[-1]"
        CNOT_INV 0 1
        H 0
        M 0 1 prob=0.1
        CNOT_INV rec[-1] 2
        CZ_INV rec[-2] 2
        M 2
        LOGICAL_OBSERVABLE expr="rec[-1]"
        """
    )
    law = defaultdict(float)
    for record, p in dense.record_law(circuit).items():
        law[record[0], record[-1]] += p
    assert law[0, 0] == pytest.approx(0.8 * 0.9)
    exact = joint_law(circuit.error_model())
    assert all(exact[key] == pytest.approx(p) for key, p in law.items())
    dense.assert_follows(np.hstack(circuit.compile_detector_sampler(1).sample(50_000)), law)


def leakage_law(circuit):
    """Density matrices, one for each record and set of leaked qudits. A leaked qudit is kept fully mixed."""
    n, d = circuit.num_qudits, circuit.dimension

    def act(rho, matrix, qudits):
        return dense.apply(dense.apply(rho, matrix, qudits), matrix.conj(), [n + j for j in qudits])

    def mixed(rho, qudits):
        for j in qudits:
            paulis = (dense.power("X", x, d) @ dense.power("Z", z, d) for x in range(d) for z in range(d))
            rho = sum(act(rho, pauli, [j]) for pauli in paulis) / d**2
        return rho

    branches, one = {((), frozenset()): dense.zero_state(2 * n, d)}, np.eye(d)
    for op in circuit:
        following, j, p = defaultdict(int), op.qudits[0], op.params.get("prob", 0)
        for (record, leaked), rho in branches.items():
            if op.name == "LEAK":
                change = op.params.get("return_prob", 0) if j in leaked else p
                following[record, leaked ^ {j}] += change * mixed(rho, [j])
                following[record, leaked] += (1 - change) * rho
            elif op.name == "M_LEAK":
                for bit in (0, 1):
                    following[(*record, bit), leaked] += rho * (1 - p if bit == (j in leaked) else p)
            elif op.name == "RESET":
                following[record, leaked - {j}] += sum(act(rho, np.outer(one[0], row), [j]) for row in one)
            elif op.name == "M":
                for value, row in enumerate(one):
                    following[(*record, value), leaked] += mixed(act(rho, np.diag(row), [j]), leaked & {j})
            elif leaked.intersection(op.qudits):
                following[record, leaked] += mixed(rho, op.qudits)
            else:
                following[record, leaked] += act(rho, dense.matrix(op.name, d, **op.params), op.qudits)
        branches = following
    law = defaultdict(float)
    for (record, _), rho in branches.items():
        law[record] += np.trace(rho.reshape(d**n, d**n)).real
    return law


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("d", [2, 3, 4])
def test_leakage_agrees_with_density_matrices(d, seed):
    rng, circuit = np.random.default_rng(seed), qq.Circuit(2, d)
    gates = [dense.random_circuit(rng, 2, d, 3) for _ in range(2)]
    circuit.add_gate("LEAK", 0, prob=0.2)
    for part, name in zip(
        [gates[0], gates[1], (gates[0] + gates[1]).inverse()], rng.permutation(["M", "RESET", "M_LEAK"]), strict=True
    ):
        circuit += part
        circuit.add_gate("LEAK", [0, 1], prob=0.1, return_prob=0.4)
        circuit.add_gate(name, int(rng.integers(2)))
    circuit.add_gate("M_LEAK", 0, prob=0.1)
    circuit.add_gate("M", [0, 1])
    law = leakage_law(circuit)
    dense.assert_follows(circuit.compile_sampler(1).sample(100_000), law)
    dense.assert_follows(by_tableau(circuit, 50_000), law)


def test_a_leaky_model_is_for_decoders_alone():
    circuit = qq.memory_circuit(qq.load_code("surface", 3, 3), leak_scale=1)
    model = circuit.error_model()
    for refused in (
        model.compile_sampler,
        model.postselect,
        lambda: qq.logical_error_rate(circuit, method="fixed_weight"),
    ):
        with pytest.raises(qq.InputError, match="leakage"):
            refused()
    assert "approximate model" in qq.logical_error_rate(circuit, "bp", 100, 1).decoder


def test_packed_and_sparse_shots_are_the_dense_ones():
    circuit = qq.memory_circuit(qq.load_code("surface", 2, 5), p=0.01)
    detectors, observables = circuit.compile_detector_sampler(1).sample(9000)
    packed = circuit.compile_detector_sampler(1).sample(9000, bit_packed=True)
    assert np.array_equal(packed[0], np.packbits(detectors, axis=1, bitorder="little"))
    sparse, shifts = circuit.compile_detector_sampler(1).sample_sparse(9000)
    assert np.array_equal(sparse.toarray(), detectors) and np.array_equal(shifts, observables)
    records = circuit.compile_sampler(1).sample(999, bit_packed=True)
    assert np.array_equal(records, np.packbits(circuit.compile_sampler(1).sample(999), axis=1, bitorder="little"))


def test_a_leak_that_is_heralded_late_may_have_returned():
    """After its site, the first leak has two chances to return, and the second has one."""
    circuit = parse_chp(
        "d 3\nLEAK 0 prob=0.1 return_prob=0.9\nLEAK 0 prob=0.2 return_prob=0.5\nLEAK 0 prob=0 return_prob=0.25\n"
        "M_LEAK 0\nDETECTOR expr=rec[-1]\nM 0\nLOGICAL_OBSERVABLE expr=rec[-1]"
    )
    leaked_and_lit = np.array([0.1 * 0.5 * 0.75, 0.9 * 0.2 * 0.75])
    assert circuit.error_model().site_chances[:2, 1] == pytest.approx(leaked_and_lit / leaked_and_lit.sum())
