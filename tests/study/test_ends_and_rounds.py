"""The study keys `ends` and `resets`, rounds as a multiple of the distance, and rectangular patches."""

import pandas as pd
import pytest

import qecsim_qudit as qq
from qecsim_qudit.cli import main
from qecsim_qudit.decoders.auto import choose_name

SURFACE = "code: surface\ndimension: 2\np: 1e-3\n"


def families(expansion, *keys):
    members = {}
    for curve in expansion.curves:
        members.setdefault(curve.family, []).append(tuple(curve.keys[key] for key in keys))
    return list(members.values())


def test_the_table_states_the_defaults_too_and_divides_by_the_noisy_rounds(run):
    study = "code: repetition\ndimension: 3\ndistance: 2\np: 0.02\nmethod: exact\ndecoder: ml\nrounds: 1.5d\n"
    rows = pd.read_csv(run(study + "ends: [perfect, physical]\nresets: [true, false]") / "ler.csv").fillna("")
    assert rows.ends.tolist() == ["perfect"] * 2 + ["physical"] * 2 and rows.resets.tolist() == [True, False] * 2
    assert set(rows.rounds) == {3}
    assert list((1 - 1.5 * rows.ler_per_round) ** [2, 2, 3, 3]) == pytest.approx(list(1 - 1.5 * rows.ler))
    circuit = qq.memory_circuit(qq.load_code("repetition", 3, 2), p=0.02, rounds="1.5d", ends="physical", resets=False)
    assert rows.ler[3] == pytest.approx(qq.logical_error_rate(circuit, "ml", method="exact").ler)


def test_to_state_the_defaults_changes_no_curve(expand):
    (plain,) = expand(SURFACE + "distance: 3\ndecoder: uf").curves
    (stated,) = expand(SURFACE + "distance: 3x3\ndecoder: uf\nends: perfect\nresets: true").curves
    assert stated.keys == plain.keys and not {"ends", "resets"} & set(plain.keys)


def test_thresholds_name_their_multiple_of_the_distance(run):
    study = "code: repetition\ndimension: 3\ndistance: [2, 3]\np: [0.01, 0.1]\nnoise: phenomenological\n"
    results = run(study + "rounds: [d, 2d]\ndecoder: uf\nshots: 50")
    assert pd.read_csv(results / "thresholds.csv").rounds.tolist() == ["1d", "2d"]
    assert qq.fit_thresholds(results / "ler.csv").rounds.tolist() == ["1d", "2d"]


@pytest.mark.parametrize(("distance", "warns"), [("3", True), ("[2, 3]", False)])
def test_a_target_needs_several_distances(expand, distance, warns):
    notes = expand(SURFACE + f"distance: {distance}\ndecoder: uf\ntarget: 1e-9").notes
    assert any("'target' has no effect" in note for note in notes) == warns


def test_a_devices_warning_names_the_curves_that_it_concerns(expand, folder):
    (folder / "chip.csv").write_text("qudit,t1,gate_time,pair_time,readout_time,reset_time\n*,50 30,0.02,0.1,0.5,0.2\n")
    study = "code: repetition\ndimension: 3\ndistance: 2\np: 0\ndecoder: uf\ndevice: chip.csv\nresets: [true, false]"
    with pytest.warns(UserWarning, match="'reset_time'.*only the curves with 'resets: false'"):
        expand(study)


def test_each_multiple_of_the_distance_is_a_family(expand):
    study = SURFACE + "decoder: uf\nsweeps: [{distance: 2, rounds: [d, 2d]}, {distance: 3, rounds: [1.0d, 2 D]}]"
    assert families(expand(study), "distance", "rounds") == [[(2, 2), (3, 3)], [(2, 4), (3, 6)]]


def test_patches_of_the_same_proportions_are_a_family(expand):
    expansion = expand(SURFACE + "decoder: uf\nnoise: code_capacity\ndistance: [2x3, 3, 3x2, 4x6, 5, 5x6]")
    assert families(expansion, "code", "distance") == [
        [("surface_2x3", 2), ("surface_4x6", 4)],
        [("surface", 3), ("surface", 5)],
        [("surface_3x2", 2)],
        [("surface_5x6", 5)],
    ]
    assert any("same proportions" in note for note in expansion.notes)
    concatenated = expand(SURFACE + "decoder: uf\nnoise: code_capacity\ndistance: [2x3, 3x4]\nlevels: 2")
    assert len(families(concatenated, "code")) == 2


@pytest.mark.parametrize(
    "keys", ["distance: 3\nrounds: [1, 40]", "sweeps: [{distance: 2, rounds: 1}, {distance: 4x5, rounds: 2d}]"]
)
def test_auto_makes_one_choice_over_rounds_and_distances(expand, keys):
    curves = expand(SURFACE + "ends: physical\nresets: false\n" + keys).curves
    small, large = (choose_name([curve.template.model]) for curve in curves)
    assert small != large and [curve.decoder for curve in curves] == [large, large]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("distance: 3\nrounds: 1.5d", r"(?s)rounds.*1\.5d is 4\.5 rounds"),
        ("distance: 3\nrounds: d+1", "(?s)rounds.*such as 3d"),
        ("distance: 3\nrounds: 0d", "such as 3d"),
        ("distance: 3y5", "(?s)distance.*as in 3x5"),
        ("distance: 3\nends: physical\nbasis: both", "(?s)ends.*and not both"),
        ("distance: 3\nresets: false\nnoise: code_capacity", "(?s)resets.*no effect"),
    ],
)
def test_bad_keys_are_refused(expand, keys, message):
    with pytest.raises(qq.InputError, match=message):
        expand(SURFACE + keys)


def test_a_multiple_needs_a_distance():
    with pytest.raises(qq.InputError, match="states none"):
        qq.memory_circuit(qq.StabilizerCode.from_checks(["ZZ"]), rounds="2d")


def test_inspect_takes_the_keys(capsys):
    options = "--dimension 3 --distance 3x2 --rounds 2d --ends physical --no-resets --basis X"
    assert main(["inspect", "xzzx", *options.split()]) == 0
    output = capsys.readouterr().out
    assert (
        "11 qudits" in output
        and f"{4 * 5 + 6} measurements" in output
        and "fault distance (searched up to 3): 2" in output
    )
