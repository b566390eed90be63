"""The noise pass over borrowed circuits and memory circuits, against Stim and against docs/noise.md."""

import itertools
import warnings
from collections import Counter

import dense
import numpy as np
import pytest
import stim

import qecsim_qudit as qq
from qecsim_qudit.analysis.words import MEMORY_KEYS
from qecsim_qudit.formats.chp import parse_chp
from qecsim_qudit.formats.stim_circuits import parse_stim
from qecsim_qudit.noise.keys import NOISE_KEYS

P = 0.1
OPERATIONS = [g for g in stim.gate_data().values() if g.is_unitary or g.is_reset or g.produces_measurements]
OPERATIONS = [gate.name for gate in OPERATIONS if not gate.name.startswith("HERALDED")]


def written_out(name, targets, qubits):
    """One instruction with the model's noise, in Stim."""
    gate = stim.gate_data(name)
    flips_record = gate.produces_measurements and name != "MPAD"
    lines = [f"{name}({P}) {targets}" if flips_record else f"{name} {targets}"]
    if gate.is_reset:
        lines.append(f"{'Z' if name.endswith('X') else 'X'}_ERROR({2 * P}) {qubits}")
    if gate.is_unitary:
        lines.append(f"DEPOLARIZE{len(qubits.split())}({P}) {qubits}")
    return "\n".join(lines)


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_of_stims_operations_gets_the_noise_of_one_operation(name):
    """Each qubit is half of a Bell pair, and every Pauli is tried at the end, so any wrong channel shows."""
    gate = stim.gate_data(name)
    qubits = "0 1" if gate.is_two_qubit_gate or gate.takes_pauli_targets else "0"
    targets = "X0*!Y1" if gate.takes_pauli_targets else "!" * gate.produces_measurements + qubits
    targets = "1" if name == "MPAD" else targets
    start = "H[perfect] 2 3\nCX[perfect] 2 0 3 1"
    simulator = stim.TableauSimulator()
    simulator.do(stim.Circuit(f"{start}\n{name} {targets}"))
    products = [str(stim.Circuit("MPP") + _measuring(pauli)) for pauli in simulator.canonical_stabilizers()]
    end = "\n".join(products).replace("MPP", "MPP[perfect]")
    noisy = qq.add_noise(parse_stim(f"{start}\n{name} {targets}\n{end}"), P, reset_scale=2 * gate.is_reset)
    theirs = stim.Circuit(f"{start}\n{written_out(name, targets, qubits)}\n{end}")
    shots, weights = 50_000, 2 ** np.arange(theirs.num_measurements)
    rows = noisy.compile_sampler(1).sample(shots), theirs.compile_sampler(seed=1).sample(shots)
    dense.assert_same_rate(*(np.bincount(each @ weights, minlength=2 * weights[-1]) for each in rows), shots)


def _measuring(pauli):
    circuit = stim.Circuit()
    circuit.append("MPP", stim.target_combined_paulis(pauli))
    return circuit


def test_stims_x_memory_gets_the_errors_of_its_noisy_twin():
    rates = ("after_clifford_depolarization", "after_reset_flip_probability", "before_measure_flip_probability")
    bare, theirs = (
        stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3, **dict.fromkeys(rates, p))
        for p in (0, 0.02)
    )
    ours, shots = qq.add_noise(parse_stim(str(bare)), 0.02, reset_scale=1, idle_scale=0), 100_000
    found = np.hstack(ours.compile_detector_sampler(1).sample(shots)).astype(np.float32)
    expected = theirs.compile_detector_sampler(seed=1).sample(shots, append_observables=True).astype(np.float32)
    dense.assert_same_rate(found.T @ found, expected.T @ expected, shots)


@pytest.mark.parametrize("q", [2, 3, 4])
def test_a_surface_code_measured_by_products_keeps_its_distance(q):
    code = qq.load_code("surface", q, 3)
    one_round = qq.Circuit(code.n, q)
    one_round.add_gate("I", range(code.n))
    one_round.add_gate("MPP", [code.pauli(check) for check in code.checks])
    circuit = one_round.tagged("perfect")
    for _ in range(3):
        circuit += one_round
        for back in range(1, 9):
            circuit.add_gate("DETECTOR", expr=f"rec[-{back}] - rec[-{back + 8}]")
    circuit += one_round.tagged("perfect")
    for back in range(1, 9):
        circuit.add_gate("DETECTOR", expr=f"rec[-{back}] - rec[-{back + 8}]")
    circuit.add_gate("MPP", code.pauli(code.logical_z[0]), tag="perfect")
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="rec[-1]")
    assert qq.find_distance(qq.add_noise(circuit)).value == 3


def lines(text, p=0.01, **keys):
    """Without the channels of probability 0."""
    return [line for line in str(qq.add_noise(parse_chp(text), p, **keys)).splitlines() if not line.endswith("=0.0")]


def test_a_power_of_sum_is_one_place_for_noise():
    assert lines("d 7\nCNOT 0 1 power=3") == ["CNOT 0 1 power=3", "N2 0 1 prob=0.01"]


def test_a_perfect_part_gets_no_noise_and_its_qudits_do_not_idle():
    text = 'd 3\nCNOT 0 3 tag="perfect"\nTICK\nH 0 tag="mine,perfect"\nM 1\nTICK\nH 2\nTICK tag=perfect'
    assert lines(text) == [
        *["CNOT 0 3", "TICK", "H 0 tag='mine'", "M 1 prob=0.01", "N1 2 noise_channel='d' prob=0.01", "TICK"],
        *["H 2", "N1 2 noise_channel='d' prob=0.01", "TICK"],
    ]


def test_a_leak_is_heralded_before_each_noisy_measurement():
    noisy = qq.add_noise(parse_chp("d 3\nCNOT 0 1\nM 1\nDETECTOR expr=rec[-1]"), 0.1, leak_scale=2, gate_scale=0)
    assert [parity.label for parity in noisy.detectors] == ["", "herald"]
    detectors, _ = noisy.compile_detector_sampler(1).sample(50_000)
    assert detectors[:, 1].mean() == pytest.approx(0.2 * 0.9 + 0.8 * 0.1, abs=0.01)
    assert (detectors[:, 0] != 0).mean() == pytest.approx(0.2 * 2 / 3 + 0.8 * 0.1, abs=0.01)
    assert sum("M_LEAK" in line for line in lines("d 3\nCNOT 0 1\nM_LEAK 1\nM 1", leak_scale=1)) == 1


@pytest.mark.parametrize(("name", "d", "options"), [("surface", 3, {"leak_removal": "swap"}), ("five_qudit", None, {})])
def test_a_memory_circuit_is_its_bare_circuit_with_noise(name, d, options):
    code, keys = qq.load_code(name, 3, d), {"erasure_share": 0.2, "leak_scale": 1, "reset_scale": 1}
    bare = qq.memory_circuit(code, None, flags=d is None, **options)
    assert not bare.channels
    for noise in ("circuit", "phenomenological"):
        expected = qq.memory_circuit(code, noise, 0.01, flags=d is None, **options, **keys)
        assert qq.add_noise(bare, 0.01, noise=noise, **keys) == expected


def test_the_swap_has_noise_on_its_gates_and_on_the_data_that_wait():
    code = qq.load_code("surface", 3, 3)
    plain, moved = (
        qq.memory_circuit(code, p=0.01, rounds=2, idle_scale=2, leak_removal=how) for how in ("none", "swap")
    )
    plain, moved = (Counter((op.name, op.params["prob"]) for op in c if op.name[0] == "N") for c in (plain, moved))
    assert moved - plain == {("N2", 0.01): 2 * code.n, ("N1", 0.02): code.n} and not plain - moved


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("H 0\nM 0", {"leak_removal": "swap"}, "only memory_circuit takes it"),
        ("H 0\nM 0", {"leek_scale": 1}, "Did you mean 'leak_scale'"),
        ("H 0\nM 0", {"leak_scale": 1}, "'leak_scale' has no effect"),
        ("H 0\nM 0", {"noise": "phenomenological"}, "'noise' has no effect"),
        ("CZ 0 1\nMPP X0*X1*X2", {"leak_scale": 1}, r"no rule for the product X0\*X1\*X2"),
        ("N1 0", {}, "has noise already"),
    ],
)
def test_refusals(text, keys, message):
    with pytest.raises(qq.InputError, match=message):
        lines(f"d 3\n{text}", **keys)


@pytest.mark.parametrize("key", ["idle_scale", "reset_scale", "readout_scale"])
def test_a_key_with_nothing_to_act_on_is_named(key):
    with pytest.warns(UserWarning, match=f"'{key}' has no effect"):
        lines("d 3\nCNOT 0 1", **{key: 2})


# Each key alone and in pairs. The oracle below is docs/noise.md, written out for totals over a circuit.
Q, RATE = 3, 0.01
VALUES = {
    "channel": "phase",
    "convention": "mixing",
    "pair_channel": {"X0 X1": 1, "X0^2 X1^2": 1},
    "gate_scale": 2,
    "idle_scale": 3,
    "readout_scale": 4,
    "reset_scale": 5,
    "bias": 9,
    "erasure_share": 0.25,
    "leak_scale": 6,
    "leak_return": 0.3,
    "device": [{"qudit": "*", "readout": 0.007}, {"qudit": "*", "partner": "*", "gate": 0.003}],
}
BORROWED = "d 3\nRX 0\nRESET 1\nTICK\nCNOT 0 1 power=2\nTICK\nU1 2 gates='H; P'\nTICK\nCZ 1 2\nTICK\nMRX 0\nM 1\nTICK"
SUBJECTS = {  # how to lay noise, and the locations of each kind, counted by hand
    "borrowed": (
        lambda keys: qq.add_noise(parse_chp(BORROWED), RATE, **keys),
        {"gate": 1, "pair": 2, "idle": 6, "readout": 2, "reset": 3},
    ),
    "memory": (
        lambda keys: qq.memory_circuit(qq.load_code("surface", Q, 3), p=RATE, rounds=2, **keys),
        {"gate": 8, "pair": 24, "idle": 2 * 13 + (4 * 17 - 48) + 9, "readout": 8, "reset": 8},
    ),
}


def documented(keys, counts):
    """Over all sites: the probability of a Pauli fault, of one that is only powers of Z, of an erasure, of a leak."""
    table = {"readout": 0.007, "pair": 0.003} if "device" in keys else {}
    totals = Counter()
    for location, count in counts.items():
        scale = keys.get("gate_scale" if location == "pair" else f"{location}_scale", location != "reset")
        rate = count * table.get(location, RATE) * scale
        totals["erasure"] += rate * keys.get("erasure_share", 0)
        rate *= 1 - keys.get("erasure_share", 0)
        paulis = Q ** (4 if location == "pair" else 2)
        if location in ("readout", "reset") or (location == "pair" and "pair_channel" in keys):
            phase_share = 0
        elif "bias" in keys:
            phase_share = 0.9
        elif "channel" in keys:
            rate, phase_share = rate * (2 if location == "pair" else 1), 1
        else:
            rate *= 1 - 1 / paulis if "convention" in keys else 1
            phase_share = (paulis**0.5 - 1) / (paulis - 1)
        totals["pauli"] += rate
        totals["phase"] += rate * phase_share
    totals["leak"] = 2 * counts["pair"] * RATE * keys.get("leak_scale", 0)
    totals["return"] = 2 * counts["pair"] * keys.get("leak_return", 0)
    return +totals


def observed(circuit):
    totals, along_x = Counter(), False
    for op in circuit:
        if op.name in ("N1", "N2"):
            for fault, p in dense.fault_law(op, Q):
                totals["pauli"] += p * any(fault)
                totals["phase"] += p * (any(fault) and not any(fault[::2]) and not along_x)
        elif op.name == "ERASE":
            totals["erasure"] += op.params["prob"]
        elif op.name == "LEAK" and op.params["prob"]:
            totals.update({"leak": op.params["prob"], "return": op.params.get("return_prob", 0)})
        elif op.name in ("M", "MRX"):
            totals["pauli"] += op.params.get("prob", 0)
        along_x = op.name in ("RX", "MRX")  # a flip of such a reset is a power of Z
    return +totals


@pytest.mark.parametrize("subject", SUBJECTS)
def test_each_key_and_each_pair_has_its_documented_effect_or_is_refused_by_name(subject):
    assert list(VALUES) == list(NOISE_KEYS) and set(NOISE_KEYS) < set(MEMORY_KEYS)
    lay, counts = SUBJECTS[subject]
    for names in itertools.combinations_with_replacement(VALUES, 2):
        keys = {name: VALUES[name] for name in names}
        if set(names) == {"bias", "channel"} or ("leak_return" in keys and "leak_scale" not in keys):
            with pytest.raises(qq.InputError, match="'leak_return'" if "leak_return" in keys else "'bias'.*'channel'"):
                lay(keys)
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            circuit = lay(keys)
        assert observed(circuit) == pytest.approx(documented(keys, counts)), names
        has_no_depolarizing = "convention" in keys and bool({"channel", "bias"} & set(keys))
        assert [str(warning.message)[:26] for warning in caught] == ["'convention' has no effect"] * has_no_depolarizing
        heralds = sum(op.name in ("ERASE", "M_LEAK") for op in circuit)
        assert sum(parity.label == "herald" for parity in circuit.detectors) == heralds
        assert (heralds > 0) == bool({"erasure_share", "leak_scale"} & set(keys))
