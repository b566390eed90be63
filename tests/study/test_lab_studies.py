"""Postselection, leakage, devices and laid-over noise in studies."""

from pathlib import Path

import pandas as pd
import pytest
from scipy.stats import binomtest

import qecsim_qudit as qq
from qecsim_qudit.cli import main


def table(folder):
    return pd.read_csv(folder / "ler.csv")


def test_postselection_on_heralds_meets_the_closed_form(run):
    study = (
        "code: five_qudit\ndimension: 2\nnoise: code_capacity\nbasis: both\np: 0.1\nerasure_share: 0.5\nshots: 4e4\n"
    )
    folder = run(study + "method: [exact, sampled]\npostselect: heralds")
    exact, sampled = (row for _, row in table(folder).iterrows())
    assert (exact.acceptance, exact.ler) == pytest.approx((0.95**5, 0.02233185))
    assert (
        sampled.acceptance_low < exact.acceptance < sampled.acceptance_high
        and sampled.ler_low < exact.ler < sampled.ler_high
    )
    assert sampled.ler == pytest.approx(sampled.errors / (sampled.shots - sampled.discards))
    assert pd.read_csv(folder / "stats.csv").discards[0] == sampled.discards
    assert table(run(study)).ler[0] > 0.04  # the counts of the two are kept apart


def test_postselection_on_flags_and_on_everything(run):
    study = "code: five_qudit\ndimension: 3\nflags: true\np: 3e-3\nsweeps: [{}, {postselect: flags}, {postselect: all}]"
    rows = table(run(study, figure=True))
    assert 1 == rows.acceptance[0] > rows.acceptance[1] > rows.acceptance[2] and rows.errors.is_monotonic_decreasing
    circuit = qq.memory_circuit(qq.load_code("five_qudit", 3), p=3e-3, flags=True)
    assert rows.acceptance[1] == pytest.approx(
        circuit.error_model().postselect([0, 1, 2, 3, 8, 9, 10, 11]).acceptance, abs=0.015
    )


def test_leakage_is_sampled_from_the_circuit(run):
    keys = {"leak_scale": 4, "leak_return": 0.1, "leak_removal": "swap"}
    study = "code: surface\ndimension: 3\ndistance: 3\np: 2e-3\ndecoder: uf\n" + "".join(
        f"{k}: {v}\n" for k, v in keys.items()
    )
    row = table(run(study)).iloc[0]
    rate = qq.logical_error_rate(qq.memory_circuit(qq.load_code("surface", 3, 3), p=2e-3, **keys), "uf", 10_000, 1)
    assert (
        row.ler == pytest.approx(rate.ler, abs=2 * (rate.high - rate.low)) and "approximate model" in row.decoder_method
    )


def test_a_device_and_noise_over_a_circuit_file(run, write):
    write("bare.chp", "d 3\nM 0\nLOGICAL_OBSERVABLE expr=rec[0]\nM 1\nDETECTOR expr=rec[1]")
    write("chip.csv", "qudit,readout\n0,0.04")
    study = "circuit: bare.chp\nnoise: circuit\ndevice: chip.csv\nmethod: exact\n"
    assert table(run(study + "p: 0")).ler[0] == pytest.approx(0.04)
    assert table(run(study + "p: [0.005, 0.02]\ncircuit_p: 0.01")).ler.tolist() == pytest.approx([0.02, 0.08])
    write("chip.csv", "qudit,readout\n0,0.05")
    assert table(run(study + "p: 0")).ler[0] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("leak_scale: 1\nmethod: exact", "method 'exact' needs an exact error model"),
        ("postselect: all\nmethod: fixed_weight", "takes no postselection"),
        ("postselect: flags", "has no flags"),
        ("bias: 10\nchannel: flip", "'bias' sets the channel"),
        ("leak_return: 0.1", "no effect without 'leak_scale'"),
    ],
)
def test_refusals(write, capsys, keys, message):
    assert main(["check", str(write("a.yaml", f"code: five_qudit\ndimension: 2\np: 1e-3\n{keys}"))]) == 1
    assert message in capsys.readouterr().err


def test_the_figures_per_round_and_of_thresholds(run):
    study = "code: surface\ndimension: 2\ndistance: [3, 5]\ndecoder: uf\nshots: 2000\n"
    folder = run(study + "copies: 2\np: [3e-3, 5e-3]\nplot: per_round", figure=True)
    assert (table(folder).ler_per_round_high < table(folder).ler).all()
    assert "per round" in qq.load_results(folder).figure().axes[0].get_ylabel()
    assert "0.004" in [
        label.get_text() for label in qq.load_results(folder).figure().axes[0].get_xticklabels(minor=True)
    ]
    folder = run(
        study + "noise: code_capacity\nerasure_share: [0.98, 1]\np: [0.4, 0.45, 0.5, 0.55]\nplot: thresholds",
        figure=True,
    )
    assert qq.load_results(folder).figure().axes[0].get_xlabel() == "erasure share"


def test_ids_cover_a_leaks_return_and_a_decoders_settings(run):
    study = "code: surface\ndimension: 2\ndistance: 3\np: 2e-3\nleak_scale: 5\nshots: 2000\nleak_return: [0, 1]\n"
    rows = table(run(study + "decoder: [uf, {name: uf, heralds: false}]"))
    assert rows.errors.nunique() == 4 and len(list(Path("results/study/work/models").iterdir())) == 2


def test_the_rate_per_round_is_over_the_noisy_rounds(run):
    row = table(run("code: five_qudit\ndimension: 3\np: 0.01\nrounds: 4\nshots: 500\ndecoder: bp")).iloc[0]
    assert 1 - row.ler * 3 / 2 == pytest.approx((1 - row.ler_per_round * 3 / 2) ** 3)


def test_an_interval_under_postselection_is_over_the_accepted_shots():
    circuit = qq.memory_circuit(qq.load_code("five_qudit", 2), "code_capacity", 0.3, erasure_share=0.8)
    rate = qq.logical_error_rate(circuit, "ml", 20_000, 1, postselect="heralds")
    expected = binomtest(rate.errors, round(rate.shots * rate.acceptance)).proportion_ci()
    assert (rate.low, rate.high) == pytest.approx(expected) and rate.acceptance < 0.3


def test_heavy_leakage_is_not_refused(run):
    study = "code: repetition\ndimension: 3\ndistance: 3\np: 0.05\nleak_scale: 5\nrounds: 20\nshots: 400\ndecoder: uf"
    assert table(run(study)).ler[0] == pytest.approx(2 / 3, abs=0.1)


def test_flags_are_postselected_alike_from_python():
    circuit = qq.memory_circuit(qq.load_code("five_qudit", 3), p=3e-3, flags=True)
    named, numbered = (
        qq.logical_error_rate(circuit, seed=1, postselect=s) for s in ("flags", [0, 1, 2, 3, 8, 9, 10, 11])
    )
    assert named == numbered and named.acceptance < 1


def test_no_accepted_shot_gives_no_exact_rate(run):
    study = "code: five_qudit\ndimension: 2\nnoise: code_capacity\np: [0.1, 1]\nerasure_share: 1\nmethod: exact\n"
    rows = table(run(study + "postselect: heralds"))
    assert rows.ler_is.tolist() == ["exact", "bound"] and rows.ler_high.tolist() == [0, 1]
    circuit = qq.memory_circuit(qq.load_code("five_qudit", 3), "code_capacity", 1, erasure_share=1)
    rate = qq.logical_error_rate(circuit, method="exact", postselect="heralds")
    assert (rate.ler_is, rate.high, rate.acceptance) == ("bound", 1, 0)


def test_a_circuit_file_without_detectors_gets_them(run, write):
    """A perfect check of a repetition code, whose three qubits are then each read wrongly with p."""
    write("bare.chp", "d 2\nMPP Z0*Z1 Z1*Z2 tag=perfect\nM 0 1 2\nLOGICAL_OBSERVABLE expr=rec[-1]")
    row = table(run("circuit: bare.chp\nnoise: circuit\np: 0.1\nmethod: exact")).iloc[0]
    assert row.ler == pytest.approx(3 * 0.1**2 * 0.9 + 0.1**3) and "no detectors, and 4 were found" in row.note
