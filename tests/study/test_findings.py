"""What a study says: each of the three thresholds by its name, and each number with what it leaves out."""

import pandas as pd
import pytest

import qecsim_qudit as qq
from qecsim_qudit.analysis.intervals import depolarizing_hashing_bound
from qecsim_qudit.study.summary import summary

FIVE = "code: five_qudit\ndimension: 2\nnoise: code_capacity\n"


def test_the_textbook_pseudo_threshold_and_what_one_basis_leaves_out(run):
    study = FIVE + "basis: [both, Z]\nmethod: exact\np: {min: 0.01, max: 0.4, points: 60}\nfit: {max_p: 0.02}"
    folder = run(study, figure=True)
    both, one = (row for _, row in pd.read_csv(folder / "fits.csv").fillna({"note": ""}).iterrows())
    assert both.pseudo_threshold == both.crossing == pytest.approx(0.1376, abs=1e-4)
    assert both.extrapolated_threshold == both.threshold
    assert "leaves out logical phase errors" in one.note and "leaves out" not in both.note
    text, page = summary(folder), (folder / "report.html").read_text()
    assert "Pseudo-threshold" in text and "0.1376" in text and "leaves out" in text and len(text.splitlines()) < 30
    assert page.index("Pseudo-threshold") < page.index("Caveats") < page.index("<img") and "crossing" not in text


def test_levels_are_a_family_with_a_threshold_and_no_extrapolated_one(run):
    study = (
        FIVE + "basis: both\nlevels: [1, 2, 3, 4]\np: {min: 0.17, max: 0.205, points: 6, spacing: linear}\nshots: 4000"
    )
    folder = run(study, figure=True)
    family = pd.read_csv(folder / "thresholds.csv").iloc[0]
    assert family.threshold == pytest.approx(0.189, abs=0.005) and "1" not in family.levels_fitted
    assert pd.read_csv(folder / "fits.csv").threshold.isna().all()
    assert "'auto' chose ml, exact" in summary(folder) and "xtrapolated" not in summary(folder)
    assert [depolarizing_hashing_bound(q) for q in (2, 3, 7)] == pytest.approx([0.1893, 0.2552, 0.3375], abs=5e-5)


def test_a_code_of_several_logical_qudits_has_no_extrapolated_threshold(run):
    folder = run("code: toric\ndimension: 2\ndistance: 3\nnoise: code_capacity\nchannel: flip\np: [0.01, 0.02]")
    fit = pd.read_csv(folder / "fits.csv").iloc[0]
    assert fit.b > 1 and pd.isna(fit.threshold) and "[[n,1]]" in fit.note


def test_a_bound_says_so_in_the_table_and_the_summary(run):
    study = (
        "code: surface\ndimension: 2\ndistance: 7\ndecoder: mwpm\nmethod: fixed_weight\np: [1e-6, 8e-3]\nshots: 3000"
    )
    folder = run(study, figure=True)
    points = pd.read_csv(folder / "ler.csv")
    assert points.ler_is.tolist() == ["bound", "measured"] and "Only a bound" in points.note[0]
    assert pd.read_csv(folder / "fits.csv").points[0] == 1 and "Only a bound" in summary(folder)


def test_an_assumption_is_marked_wherever_it_is_used(run, monkeypatch):
    monkeypatch.setattr("qecsim_qudit.experiments.fixed_weight._HEAVIEST_ENUMERATED", 2)
    study = "code: surface\ndimension: 2\nnoise: code_capacity\nchannel: flip\ndecoder: uf\nmethod: fixed_weight\n"
    folder = run(study + "distance: 7\np: [1e-4, 2e-4, 0.04, 0.05, 0.07, 0.1, 0.12]\nshots: 3000\nfit: {}", figure=True)
    results = qq.load_results(folder)
    assert results.ler.ler_is.tolist() == ["assumed"] * 2 + ["measured"] * 5
    assert (results.fits.fit_is[0], results.fits.pseudo_threshold_is[0]) == ("assumed", "measured")
    for text in (summary(folder), (folder / "report.html").read_text(encoding="utf-8")):
        assert "The fit uses points which assume" in text and "Assumed: no set of fewer than 4" in text
    axes = results.figure().axes[0]
    boxed = [line.get_xdata().tolist() for line in axes.lines if line.get_marker() == "s" and len(line.get_xdata())]
    assert boxed == [[1e-4, 2e-4]] and "assumes no lighter failure" in axes.get_legend_handles_labels()[1]


def test_auto_is_one_decoder_across_a_family(run):
    folder = run("code: surface\ndimension: 3\ndistance: [3, 5]\np: [1e-4, 1e-2]\nshots: 20")
    assert pd.read_csv(folder / "ler.csv").decoder_method.str.startswith("cascade, ").all()
    assert "'auto' chose cascade" in summary(folder)
