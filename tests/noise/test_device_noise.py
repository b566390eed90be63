"""Bias, erasure, resets, a device's table, and noise laid over any circuit."""

from collections import Counter

import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.formats.chp import parse_chp

TABLE = """
qudit,partner,gate,readout,reset,t1,t2,gate_time,pair_time,readout_time
*,,,0.01,,53 34,60 25,0.04,0.2,1
3,,0.002,0.05,0.03
3,0,0.02
"""


def noise(circuit):
    return [op for op in circuit if op.name in ("N1", "N2", "ERASE", "LEAK")]


@pytest.mark.parametrize("q", [2, 3, 4])
def test_bias_is_over_all_powers_of_z(q):
    circuit = qq.memory_circuit(qq.load_code("xzzx", q, 3), p=0.01, bias=100, readout_scale=0)
    for name, phases in (("N1", np.s_[0, :]), ("N2", np.s_[0, :, 0, :])):
        law = np.reshape(next(op for op in circuit if op.name == name).params["prob_dist"], (q,) * 2 * int(name[1]))
        assert law[phases].ravel()[1:] == pytest.approx(0.01 * 100 / 101 / (law[phases].size - 1))
        assert law.sum() - law[phases].sum() == pytest.approx(0.01 / 101)


def test_a_channel_that_leaves_out_a_power_warns():
    with pytest.warns(UserWarning, match=r"gives X0\^(2|-1) no weight"):
        qq.memory_circuit(qq.load_code("five_qudit", 3), channel={"X": 1, "Z": 100})


def test_the_xzzx_circuit_keeps_a_bias():
    """Under phase errors alone XZZX is a set of repetition codes, and no gate turns its data."""
    circuit = qq.memory_circuit(qq.load_code("xzzx", 3, 5), "code_capacity", 0.3, bias=np.inf, basis="both")
    plain = qq.memory_circuit(qq.load_code("surface", 3, 5), "code_capacity", 0.3, bias=np.inf, basis="both")
    assert 3 * qq.logical_error_rate(circuit, "bp", 2000, 1).high < qq.logical_error_rate(plain, "bp", 2000, 1).low
    gates = qq.memory_circuit(qq.load_code("xzzx", 3, 3), rounds=2).operations
    first, *_, last = (index for index, op in enumerate(gates) if op.name == "N1")
    on_data = {op.name.removesuffix("_INV") for op in gates[first:last] if op.qudits and op.qudits[-1] < 9}
    assert on_data == {"CNOT", "CZ", "N1", "N2"}


def test_erasure_takes_its_share_of_every_location():
    code = qq.load_code("surface", 3, 3)
    plain, split = (qq.memory_circuit(code, p=0.01, reset_scale=2, erasure_share=r) for r in (0, 0.25))
    total = Counter()
    for op in noise(split):
        total[op.name == "ERASE"] += op.params["prob"]
    whole = sum(op.params["prob"] for op in noise(plain))
    assert (total[True], total[False]) == pytest.approx((whole / 4, 3 * whole / 4))
    assert whole - sum(op.params["prob"] for op in noise(qq.memory_circuit(code, p=0.01))) == pytest.approx(
        3 * 8 * 0.02
    )
    assert sum(parity.label == "herald" for parity in split.detectors) == split.num_detectors - plain.num_detectors


def test_a_device_sets_each_qudit_and_pair(write):
    table = write("chip.csv", TABLE)
    circuit = parse_chp("d 3\nH 3\nTICK\nCNOT 0 3\nCNOT 1 2\nTICK\nM 3 2\nRESET 3 2\nTICK")
    found = [
        (str(op), op.params.get("prob", op.params.get("prob_dist")))
        for op in qq.add_noise(circuit, 0.001, idle_scale=0, device=table)
    ]
    wait = {time: pytest.approx(qq.relaxation([53, 34], [60, 25], time)) for time in (0.04, 0.2, 1)}
    assert [entry for entry in found if entry[1]] == [
        ("N1 3", 0.002),
        *((f"N1 {j}", wait[0.04]) for j in (0, 1, 2)),
        *[("N2 0 3", 0.02), ("N2 1 2", 0.001), ("N1 1", wait[0.2]), ("N1 2", wait[0.2])],
        *[("M 3", 0.05), ("M 2", 0.01), ("N1 3", 0.03), ("N1 0", wait[1]), ("N1 1", wait[1])],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("readout,", "readuot,", "line 1: .*Did you mean 'readout'"),
        ("0.05", "5", "line 3: readout is a probability"),
        ("53 34", "53", "t1 needs 2"),
        ("3,0,", "2,0,", "share no noisy gate"),
        ("3,,", "30,,", "row for qudit 30"),
    ],
)
def test_a_bad_table_is_refused(write, old, new, message):
    with pytest.raises(qq.InputError, match=message):
        qq.memory_circuit(qq.load_code("repetition", 3, 3), device=write("chip.csv", TABLE.replace(old, new, 1)))


def test_noise_laid_over_a_circuit_keeps_its_records_straight():
    bare = qq.memory_circuit(qq.load_code("surface", 3, 3), p=0)
    bare = qq.Circuit(bare.num_qudits, 3, [op for op in bare if op.name[0] != "N"])
    bare.add_gate("CNOT", "rec[-1]", 9)
    bare.add_gate("M", 9)
    bare.add_gate("DETECTOR", expr="rec[-1] - rec[-2]")
    noisy = qq.add_noise(bare, 0.002, erasure_share=1)
    detectors, observables = noisy.records_to_detectors(noisy.compile_sampler(1).sample(3000))
    quiet = ~detectors[:, bare.num_detectors :].any(axis=1)
    assert 500 < quiet.sum() < 2500 and not detectors[quiet].any() and not observables[quiet].any()
    assert detectors[~quiet, : bare.num_detectors].any()


@pytest.mark.parametrize("options", [{"rounds": 2}, {"rounds": 5, "flags": True}, {"rounds": 4, "basis": "both"}])
def test_moving_the_data_keeps_them(options):
    circuit = qq.memory_circuit(qq.load_code("five_qudit", 3), p=0, leak_scale=1, leak_removal="swap", **options)
    assert not np.hstack(circuit.records_to_detectors(circuit.compile_sampler(1).sample(50))).any()


def test_moving_the_data_clears_leakage():
    code = qq.load_code("surface", 3, 3)
    circuits = [qq.memory_circuit(code, p=5e-4, rounds=41, leak_scale=2, leak_removal=how) for how in ("none", "swap")]
    kept, cleared = (qq.logical_error_rate(circuit, "uf", 1000, 1) for circuit in circuits)
    assert cleared.high < kept.low


@pytest.mark.parametrize(
    ("model", "rows", "message"),
    [
        ("circuit", [{"qudit": 0, "readout": 0.1, "idle": 0.1}], r"uses 'readout' of 0\.$"),
        ("circuit", [{"qudit": 0, "reset": 0.1}, {"qudit": 1, "reset": 0.1}], "'reset' of 0, 1"),
        ("circuit", [{"qudit": "*", "pair_time": 1}], r"'pair_time' of \*"),
        ("phenomenological", [{"qudit": 11, "leak": 0.1}], "'leak' of 11"),
        ("code_capacity", [{"qudit": "*", "partner": "*", "gate": 0.1}], r"'gate' of \*,\*"),
        ("circuit", [{"qudit": "*", "gate": 0.01}], "For those on two"),
    ],
)
def test_a_cell_with_no_effect_is_named(model, rows, message):
    with pytest.warns(UserWarning, match=message):
        qq.memory_circuit(qq.load_code("surface", 3, 3), model, device=rows)


@pytest.mark.filterwarnings("error")
def test_the_defaults_reach_every_gate_without_a_warning():
    rows = [{"qudit": "*", "gate": 0.01, "readout": 0.03}, {"qudit": "*", "partner": "*", "gate": 0.02}]
    circuit = qq.memory_circuit(qq.load_code("surface", 3, 3), p=0, rounds=2, device=rows)
    counts = Counter(op.params["prob"] for op in noise(circuit))
    assert (counts[0.01], counts[0.02], counts[0.03]) == (8, 24, 8)
