"""Studies of logical circuits, and families of circuit files."""

import hashlib
import json

import numpy as np
import pandas as pd
import pytest

import qecsim_qudit as qq
from qecsim_qudit.analysis.logical_plots import logical_panels
from qecsim_qudit.analysis.style import figure_of
from qecsim_qudit.cli import main
from qecsim_qudit.study.findings import findings
from qecsim_qudit.study.identity import circuit_digest
from qecsim_qudit.study.memory.curves import Expansion
from qecsim_qudit.study.results import read_tables
from qecsim_qudit.study.schema import read_study, study_from

SURFACE = "code: surface\ndimension: 3\ndistance: 3\np: 1e-3\ndecoder: uf\n"
STEANE_CZ = """
blocks: 2
action: {X0: X0 Z1, X1: Z0 X1}
circuit: [CZ 0 7  2 9  4 11  6 13, CZ_INV 1 8  3 10  5 12]
"""


def bell():
    circuit = qq.Circuit(2, 3)
    circuit.add_gate("H", 0)
    circuit.add_gate("CNOT", 0, 1)
    circuit.add_gate("TICK")
    circuit.add_gate("M", [0, 1])
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="rec[0] - rec[1]")
    return circuit


def shown(expansion, *keys):
    return [tuple(curve.keys.get(key) for key in keys) for curve in expansion.curves]


def families(expansion, *keys):
    members = {}
    for curve, values in zip(expansion.curves, shown(expansion, *keys), strict=True):
        members.setdefault(curve.family, []).append(values)
    return list(members.values())


@pytest.mark.parametrize(
    ("logical", "keys"),
    [
        ("sum", {"chain": 2, "rounds": "2d", "flags": True, "idle_scale": 0.5}),
        ("sum", {"chain": 1, "surgery": True, "bias": 10}),
        ("stability", {"basis": "X", "rounds": 4, "erasure_share": 0.5}),
        (bell(), {}),
        (bell(), {"ends": "perfect", "leak_scale": 0.1, "leak_removal": "swap"}),
    ],
)
def test_a_study_runs_what_encoded_circuit_builds(logical, keys):
    code = qq.load_code("surface", 3, 3)
    study = study_from({"code": code, "logical": logical, "p": 0.01, "decoder": "bp"} | keys, "study")
    (curve,) = Expansion(study).curves
    assert curve.template.id == circuit_digest(qq.encoded_circuit(logical, code, p=curve.template.p, **keys))


def test_each_experiment_has_its_own_defaults_and_takes_only_its_keys(expand):
    qq.write_circuit(bell(), "sum.chp", directory=".")
    expansion = expand(SURFACE + "logical: [memory, SUM, stability, sum.chp]\nsurgery: true")
    assert shown(expansion, "logical", "chain", "surgery", "basis", "ends", "rounds") == [
        ("memory", None, None, "Z", None, 4),
        ("sum", 1, True, "both", None, 3),
        ("sum", 3, True, "both", None, 3),
        ("stability", None, None, "data in Z", "physical", 3),
        ("sum_file", None, True, None, "physical", 3),
    ]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("surgery: true", "surgery.*no effect without 'logical'"),
        ("logical: stability\nchain: 2", "chain.*no effect with 'logical: stability'"),
        ("logical: sum\nresets: false", "resets.*no effect"),
        ("logical: sum\nbasis: Z", "can only be 'both'"),
        ("logical: sum\nends: physical", "takes perfect ends"),
        ("logical: summ", "sum"),
        ("logical: sum\ngadgets: [true, a.yaml]", "true, false, or the paths"),
        ("logical: sum\nnoise: code_capacity", "code capacity is for a memory"),
    ],
)
def test_what_has_no_effect_is_refused(expand, keys, words):
    with pytest.raises(qq.InputError, match=words):
        expand(SURFACE + keys)


@pytest.mark.parametrize(
    ("keys", "words"), [("logical: sum\nplot: per_round", "only a memory"), ("plot: logical", "needs 'logical")]
)
def test_a_figure_that_cannot_be_drawn_is_refused(write, capsys, keys, words):
    assert main(["check", str(write("study.yaml", SURFACE.replace("uf", "bp") + keys))]) == 1
    assert words in capsys.readouterr().err


def test_the_inputs_record_the_logical_file_and_the_gadgets(write):
    pair = qq.Circuit(2, 3)
    pair.add_gate("CZ", 0, 1)
    pair.add_gate("TICK")
    qq.write_circuit(pair, "pair.chp", directory=".")
    gadget = write("cz.gadget", STEANE_CZ)
    study = "code: steane\ndimension: 3\nlogical: pair.chp\ngadgets: cz.gadget\nbasis: both\nrounds: 1\np: 1e-3\n"
    inputs = Expansion(read_study(write("study.yaml", study + "decoder: bp"))).inputs
    assert inputs["gadget cz"]["sha256"] == hashlib.sha256(gadget.read_bytes()).hexdigest()
    assert "logical pair" in json.dumps(inputs)


def test_the_error_of_one_sum_and_its_lambda(run):
    folder = run("code: surface\ndimension: 2\ndistance: [2, 3]\nlogical: sum\np: 2e-3\nshots: 1500\ndecoder: bp")
    rates = pd.read_csv(folder / "ler.csv")
    assert rates.ler_per_round.isna().all() and rates.qudits.isna().all()
    assert not (folder / "per_round.csv").exists()
    fits = pd.read_csv(folder / "per_gate.csv")
    mixed = 15 / 16
    fidelity = 1 - rates.ler.to_numpy().reshape(2, 2) / mixed
    assert list(fits.per_gate) == pytest.approx(mixed * (1 - np.sqrt(fidelity[:, 1] / fidelity[:, 0])), rel=1e-4)
    assert "two values of chain" in fits.note[0]
    (family,) = pd.read_csv(folder / "suppression.csv").to_dict("records")
    assert family["rates_are"] == "per_gate"
    assert family["lambda"] == pytest.approx((fits.per_gate[0] / fits.per_gate[1]) ** 2, rel=1e-3)
    assert list(qq.fit_per_round(rates).per_gate) == pytest.approx(list(fits.per_gate))


def test_stability_has_a_factor_and_neither_an_error_per_round_nor_lambda(run):
    study = "code: surface\ndimension: 2\ndistance: [2, 3]\nlogical: stability\nrounds: [1, 3]\np: 4e-3\nshots: 3000\n"
    folder = run(study + "decoder: uf")
    assert not any((folder / name).exists() for name in ("per_round.csv", "suppression.csv", "thresholds.csv"))
    rates = pd.read_csv(folder / "ler.csv").ler.to_numpy().reshape(2, 2)
    fits = pd.read_csv(folder / "stability.csv")
    assert list(fits.factor) == pytest.approx(np.sqrt(rates[:, 0] / rates[:, 1]), rel=1e-4)
    assert (fits.factor_low > 1).all() and (fits.factor_high > fits.factor).all()


def test_the_figure_sets_a_sum_beside_d_rounds_of_the_memory(run):
    sweeps = "[{rounds: [2, 4], basis: both}, {logical: sum}, {logical: stability, rounds: [1, 3]}]"
    folder = run(f"code: surface\ndimension: 2\ndistance: 3\np: 3e-3\nshots: 2000\ndecoder: bp\nsweeps: {sweeps}")
    tables = read_tables(folder)
    sums, stability = figure_of(logical_panels(tables, ["logical", "rounds"]), "").axes
    heights = {bars.get_label(): bars[0].get_ydata()[0] for bars in sums.containers}
    three_rounds = 0.75 * (1 - (1 - tables["per_round.csv"].per_round[0] / 0.75) ** 3)
    expected = {"d rounds of memory, 1 copy": three_rounds, "SUM": tables["per_gate.csv"].per_gate[0]}
    assert heights == pytest.approx(expected)
    assert f"{tables['stability.csv'].factor[0]:.3g} per round" in stability.containers[0].get_label()
    headings = " ".join(finding.heading for finding in findings(folder))
    assert "Error of one SUM" in headings and "stability experiment" in headings


def test_families_keep_their_chain_and_stability_needs_its_rounds_to_grow(expand):
    study = "code: surface\ndimension: 2\ndistance: [2, 3]\np: 1e-3\ndecoder: bp\n"
    assert families(expand(study + "logical: sum"), "distance", "chain") == [[(2, 1), (3, 1)], [(2, 3), (3, 3)]]
    stability = expand(study + "logical: stability\nrounds: [d, 5]")
    assert families(stability, "distance", "rounds") == [[(2, 2), (3, 3)], [(2, 5)], [(3, 5)]]


def test_auto_chooses_once_for_all_chains(expand):
    expansion = expand("code: repetition\ndimension: 2\ndistance: 2\nlogical: sum\nchain: [1, 40]\np: 1e-3")
    assert len({curve.decoder for curve in expansion.curves}) == 1
    assert sum("'auto' chose" in note for note in expansion.notes) == 1


def write_surface_files():
    for distance in (3, 5):
        circuit = qq.memory_circuit(qq.load_code("surface", 2, distance), "code_capacity", 0.1, channel="flip")
        qq.write_circuit(circuit, f"d{distance}.chp", directory=".")
        qq.write_model(circuit.error_model(), f"d{distance}.qem")


@pytest.mark.parametrize(
    "files",
    [
        "circuit: [d3.chp, d5.chp]\ndistance: [3, 5]",
        "sweeps: [{circuit: d3.qem, distance: 3}, {circuit: d5.chp, distance: 5}]",
    ],
)
def test_files_with_distances_get_a_threshold(folder, run, files):
    write_surface_files()
    study = "circuit_p: 0.1\np: [0.06, 0.08, 0.1, 0.12, 0.14]\nshots: 2e4\ndecoder: uf\n"
    (row,) = pd.read_csv(run(study + files) / "thresholds.csv").to_dict("records")
    assert row["threshold"] == pytest.approx(0.1, abs=0.015)  # matching has 0.103 at large distances
    assert row["distances"] == "3 5" and row["code"] == "d3 d5"


def test_each_file_needs_its_distance(expand):
    write_surface_files()
    with pytest.raises(qq.InputError, match="3 different distances for 2 file"):
        expand("circuit: [d3.chp, d5.chp]\ndistance: [3, 5, 7]")
    meant_for_the_code = expand(SURFACE + "sweeps: [{seed: 1}, {circuit: d3.chp}]")
    assert shown(meant_for_the_code, "distance") == [(3,), (None,)]
