"""A device's table does what it says: its times, its scales, and its qudits by their coordinates."""

import numpy as np
import pandas as pd
import pytest

import qecsim_qudit as qq
from qecsim_qudit.cli import main
from qecsim_qudit.formats.chp import parse_chp

T1 = [50, 30]
TIMED = {"qudit": "*", "t1": T1, "gate_time": 0.02, "pair_time": 2, "readout_time": 0.5, "reset_time": 0.25}
pytestmark = pytest.mark.filterwarnings("ignore:.*no noisy step that uses")


def waits(circuit, qudit):
    """The times over which a qudit relaxes. Level 1 survives with exp(-t / 50), and so on for each level."""
    times = np.array([0, 0.02, 0.25, 0.5, 0.75, 2])
    unshifted = (1 + np.exp(-times / T1[0]) + np.exp(-times / T1[1])) / 3
    laws = [op.params["prob_dist"] for op in circuit if op.qudits == (qudit,) and "prob_dist" in op.params]
    return [times[np.isclose(unshifted, sum(law[:3]), rtol=1e-12)].item() for law in laws]


@pytest.mark.parametrize(
    ("layer", "time"),
    [
        ("H 0", 0.02),
        ("H 0\nM 1", 0.5),
        ("H 0\nM 1\nCZ 2 3", 2),
        ("RESET 0", 0.25),
        ("RX 0\nM 1", 0.5),
        ("MRZ 0", 0.75),
        ("M 0\nDETECTOR expr=rec[-1]\nRESET 0", 0.75),
    ],
)
def test_an_idle_qudit_waits_for_the_longest_step_of_its_layer(layer, time):
    circuit = qq.add_noise(parse_chp(f"d 3\n{layer}\nTICK\nH 4"), 0, device=[TIMED])
    assert waits(circuit, 4) == [time, 0.02]


def test_a_layer_of_resets_without_a_time_takes_none_and_says_so():
    with pytest.warns(UserWarning, match="without the column 'reset_time'"):
        circuit = qq.add_noise(parse_chp("d 3\nRESET 0\nTICK\nH 1"), 0, device=[TIMED | {"reset_time": None}])
    assert waits(circuit, 1) == [0, 0.02]


def test_in_a_memory_the_data_wait_for_readout_and_reset_and_an_ancilla_relaxes_while_it_is_read():
    circuit = qq.memory_circuit(qq.load_code("repetition", 3, 2), p=0, rounds=2, device=[TIMED])
    assert waits(circuit, 0) == [0.02, 2, 2, 0.02, 0.75] and waits(circuit, 2) == [0.02, 2, 2, 0.02, 0.5]


@pytest.mark.parametrize(("readout", "expected"), [(None, 1 - (1 + np.exp(-1 / 5) + np.exp(-1 / 3)) / 3), (0.01, 0.01)])
def test_a_readout_error_in_the_table_replaces_relaxation(readout, expected):
    device = [{"qudit": 2, "t1": T1, "gate_time": 0, "pair_time": 0, "readout_time": 10, "readout": readout}]
    memory = qq.memory_circuit(qq.load_code("repetition", 3, 2), p=0, rounds=2, device=device)
    borrowed = qq.add_noise(parse_chp("d 3\nM 2\nDETECTOR expr=rec[0]"), 0, device=device)
    for circuit in (memory, borrowed):
        assert 1 - circuit.error_model().postselect([0]).acceptance == pytest.approx(expected)


def test_a_scale_multiplies_the_tables_rates():
    device = [{"qudit": "*", "gate": 0.01, "reset": 0.02, "leak": 0.03}, {"qudit": 0, "partner": 1, "gate": 0.04}]

    def rates(**scales):
        circuit = qq.add_noise(parse_chp("d 3\nRESET 0\nH 0\nCZ 0 1"), 0, device=device, **scales)
        return [op.params["prob"] for op in circuit if "prob" in op.params]

    assert rates() == [0.02, 0.01, 0.04, 0.03, 0.03]
    assert rates(gate_scale=0.5, reset_scale=2, leak_scale=0) == [0.04, 0.005, 0.02]
    with pytest.raises(qq.InputError, match="'gate' times gate_scale"):
        rates(gate_scale=100)


def test_p_on_top_of_relaxation_is_named():
    with pytest.warns(UserWarning, match="no rate for idle qudits, so p applies there on top of t1"):
        qq.add_noise(parse_chp("d 3\nH 0\nTICK\nH 1"), 1e-3, device=[TIMED | {"gate": 1e-3}])


PLACED = [
    {"qudit": (2, 2), "readout": 0.2},
    {"qudit": (8, 8), "readout": 0.3},
    {"qudit": (3, 3), "partner": (2, 2), "gate": 0.1},
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("distance", [3, 5])
def test_one_table_serves_two_distances(distance):
    circuit = qq.memory_circuit(qq.load_code("surface", 3, distance), p=0, rounds=2, device=PLACED)
    found = {op.params["prob"]: {circuit.coordinates[j] for j in op.qudits} for op in circuit if op.params.get("prob")}
    assert found == {0.1: {(3, 3), (2, 2)}, 0.2: {(2, 2)}} | ({0.3: {(8, 8)}} if distance == 5 else {})


def test_coordinates_that_name_nothing():
    surface = qq.load_code("surface", 3, 3)
    for rows, place in (([*PLACED, {"qudit": (3, 4), "gate": 0.1}], r"\(3, 4\)"), (PLACED[1:2], r"\(8, 8\)")):
        with pytest.warns(UserWarning, match=f"no qudit at {place},"):
            qq.memory_circuit(surface, device=rows)
    with pytest.raises(qq.InputError, match="the circuit has none"):
        qq.memory_circuit(qq.load_code("five_qudit", 3), device=PLACED)
    with pytest.raises(qq.InputError, match="has a row already"):
        qq.memory_circuit(surface, device=[{"qudit": 0, "gate": 0.1}, {"qudit": (1, 1), "gate": 0.2}])


def test_a_study_scales_a_table_and_names_what_it_leaves_to_p(run, write, capsys):
    write("bare.chp", "d 3\nH 1\nTICK\nM 0\nLOGICAL_OBSERVABLE expr=rec[0]\nM 2\nDETECTOR expr=rec[1]")
    write("chip.csv", "qudit,gate,readout\n*,0.01,0.04")
    study = "circuit: bare.chp\ndevice: chip.csv\nmethod: exact\np: 0.004\n"
    sweeps = "sweeps: [{noise: circuit}, {noise: circuit, idle_scale: 0, readout_scale: 0.5}]"
    rows = pd.read_csv(run(study + sweeps) / "ler.csv")
    assert rows.ler.tolist() == pytest.approx([0.003 * (1 - 0.04 / 2) + 0.997 * 0.04, 0.02])
    assert "no rate for idle qudits, so p applies" in capsys.readouterr().err
    assert "no rate for idle qudits" in rows.note[0] and pd.isna(rows.note[1])
    assert "'idle_scale: 0'" in rows.note[0]


def test_two_tables_with_one_name(run, write, folder):
    for name, rate in (("monday", 0.01), ("friday", 0.02)):
        (folder / name).mkdir()
        write(f"{name}/chip.csv", f"qudit,idle\n*,{rate}")
    study = "code: repetition\ndistance: 2\ndimension: 2\nnoise: code_capacity\nchannel: flip\np: 0\nmethod: exact\n"
    rows = pd.read_csv(run(study + "device: [monday/chip.csv, friday/chip.csv]") / "ler.csv")
    assert dict(zip(rows.device, rows.ler, strict=True)) == pytest.approx({"monday_chip": 0.01, "friday_chip": 0.02})


def test_the_swap_runs_without_leakage(write):
    study = "code: surface\ndimension: 3\ndistance: 3\np: 1e-3\nleak_scale: [0, 1]\nleak_removal: swap\ndecoder: uf"
    assert main(["check", str(write("a.yaml", study))]) == 0


def test_a_circuit_without_layers_is_told_that_nothing_relaxes_while_it_waits(write, capsys, recwarn):
    text = "d 3\nH 1\nM 0\nLOGICAL_OBSERVABLE expr=rec[0]\nM 2\nDETECTOR expr=rec[1]"
    for layered in (text.replace("H 1", "H 1\nTICK"), f"{text}\nIDLE 1"):
        qq.add_noise(parse_chp(layered), 0, device=[TIMED])
    qq.add_noise(parse_chp(text), 0, device=[{"qudit": "*", "readout": 0.1}])
    assert not any("no TICK" in str(warning.message) for warning in recwarn)
    with pytest.warns(UserWarning, match="no TICK, so no qudit idles.*ticks=True"):
        qq.add_noise(parse_chp(text), 0, device=[TIMED])
    write("bare.chp", text)
    write("chip.csv", "qudit,t1,gate_time,readout_time\n*,50 30,0.02,0.5")
    assert main(["check", str(write("a.yaml", "circuit: bare.chp\nnoise: circuit\ndevice: chip.csv\np: 0"))]) == 0
    assert "no TICK" in capsys.readouterr().err
