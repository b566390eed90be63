"""Whole studies, with their steps run in this process."""

import errno
import json
import os
import zlib
from importlib import metadata
from pathlib import Path

import pandas as pd
import pytest
import sinter

import qecsim_qudit as qq
from qecsim_qudit.study import jobs
from qecsim_qudit.study.store import Store

STUDY = "code: five_qudit\ndimension: 3\nnoise: code_capacity\np: [0.02, 0.05]\ndecoder: ml\nseed: 1\nshots: 150000\n"
OPTIMUM = 1.48791696e-2  # at p = 0.05, by enumeration


def table(folder, name="ler.csv"):
    return pd.read_csv(folder / name)


def stamps(folder, pattern):
    return {path: path.stat().st_mtime_ns for path in folder.rglob(pattern)}


def test_all_methods_agree_and_the_tables_have_their_columns(run):
    folder = run(STUDY + "method: [sampled, exact, fixed_weight]\nfit: {scan: true}", figure=True)
    rates = table(folder).query("p == 0.05").set_index("method")
    assert rates.ler["exact"] == pytest.approx(OPTIMUM, rel=1e-7)
    for method in ("sampled", "fixed_weight"):
        assert rates.ler[method] == pytest.approx(OPTIMUM, abs=rates.ler_high[method] - rates.ler_low[method])
    assert rates.prior_p["fixed_weight"] == pytest.approx(0.001**0.5)
    assert {"code", "dimension", "decoder", "p", "shots", "errors", "ler", "ler_low", "ler_high"} <= set(rates)
    fits = table(folder, "fits.csv")
    assert {"a", "b", "p_min", "p_max", "threshold", "threshold_low", "threshold_high", "crossing"} <= set(fits)
    assert fits.b.tolist() == pytest.approx([1.92] * 3, abs=0.15)
    stats = sinter.read_stats_from_csv_files(folder / "stats.csv")
    assert [(s.shots, s.errors) for s in stats if s.json_metadata["p"] == 0.05] == [(150_000, rates.errors["sampled"])]
    provenance = json.loads((folder / "study.json").read_text())
    assert provenance["sweeps"][0]["seed"] == [1] and provenance["computed_with"][0]["numba"] == metadata.version(
        "numba"
    )


def test_finished_work_is_reused(run, sampled):
    folder = run(STUDY)
    shots, counts, first = stamps(folder, "*.shots"), stamps(folder, "*.counts"), table(folder)
    sampled.clear()
    run(STUDY + "fit: {max_p: 0.03}")
    assert stamps(folder, "*.counts") == counts and table(folder, "fits.csv").points[0] == 1
    run(STUDY.replace("ml", "[ml, bm]"))
    assert stamps(folder, "*.shots") == shots and not sampled
    run(STUDY.replace("150000", "300000"))
    assert min(sampled)[0] == 150_000 and sum(stop - start for start, stop in sampled) == 2 * 150_000
    assert table(folder).errors.tolist() == table(run(STUDY.replace("150000", "300000"), "fresh")).errors.tolist()
    sampled.clear()
    run(STUDY.replace("0.05]", "0.03, 0.05]"))
    assert sum(stop - start for start, stop in sampled) == 150_000
    assert table(folder).errors.tolist()[::2] == first.errors.tolist()


def test_counts_do_not_depend_on_how_work_is_split(run, monkeypatch):
    expected = table(run(STUDY)).errors.tolist()
    monkeypatch.setattr(jobs, "job_seconds", lambda total, minutes: 0.002)
    monkeypatch.setattr("qecsim_qudit.study.memory.plan.batch_size", lambda model: 2**14)
    assert table(run(STUDY, "split")).errors.tolist() == expected
    assert table(run(STUDY.replace("seed: 1", "seed: 2"), "other")).errors.tolist() != expected


def test_nothing_is_answered_from_stale_results(run, write, sampled, monkeypatch):
    study = STUDY.replace("five_qudit", "own.yaml") + "channel: flip"
    write("own.yaml", "checks: [Z0 Z1^-1, Z1 Z2^-1]")
    three = table(run(study)).ler[1]
    write("own.yaml", "checks: [Z0 Z1^-1, Z1 Z2^-1, Z2 Z3^-1, Z3 Z4^-1]")
    folder = run()
    assert table(folder).ler[1] < three / 3
    counts = len(stamps(folder, "*.counts"))
    run(study.replace(": ml", ": {name: ml, exact: false}"))
    assert len(stamps(folder, "*.counts")) > counts
    sampled.clear()
    monkeypatch.setattr("qecsim_qudit.model.sampler.REVISION", 2)
    run(study)
    assert sum(stop - start for start, stop in sampled) == 2 * 150_000


def test_a_study_that_changes_kind_keeps_no_old_table(run):
    run(STUDY)
    folder = run("kind: rb\ndimension: 3\np: 0.05\nmethod: exact\nsequences: 2")
    assert {path.name for path in folder.glob("*.csv")} == {"fidelity.csv", "fits.csv"}


@pytest.mark.parametrize("suffix", ["shots", "counts", "model"])
@pytest.mark.parametrize("damage", [lambda b: b[:-9], lambda b: b"", lambda b: b[:40] + bytes([b[40] ^ 1]) + b[41:]])
def test_a_damaged_file_is_named_and_redone(run, capsys, suffix, damage):
    folder = run(STUDY)
    expected, path = table(folder), min(folder.rglob(f"*.{suffix}"))
    path.write_bytes(damage(path.read_bytes()))
    run()
    assert f"{path} is damaged" in capsys.readouterr().err
    assert table(folder).equals(expected) and Store(folder).raw(str(path.relative_to(folder / "work"))) is not None


def test_format_one_stays_readable_and_a_newer_file_is_left_alone(folder, monkeypatch):
    store = Store(folder)
    store.root.mkdir()
    header = b'{"record": {"shots": 7}, "arrays": {"rows": ["|i1", [1, 2]]}, "versions": {}}'
    body = bytes([1, 0, 0, 0, len(header), 0, 0, 0]) + header + zlib.compress(b"\x01\x02")
    (store.root / "old").write_bytes(b"QQSTORE" + zlib.crc32(body).to_bytes(4, "little") + body)
    record = store.raw("old")
    assert (record["shots"], record["rows"].tolist()) == (7, [[1, 2]])
    with monkeypatch.context() as patch:
        patch.setattr("qecsim_qudit.study.store.FORMAT_VERSION", 2)
        store.write("new", {})
    with pytest.raises(qq.InputError, match="newer"):
        store.raw("new")
    assert (store.root / "new").exists()


def test_a_full_disk_harms_nothing(run, monkeypatch):
    folder = run(STUDY)
    before = (folder / "ler.csv").read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left"):
        patch.setattr(os, "fsync", full)
        run(STUDY.replace("150000", "200000"))
    assert (folder / "ler.csv").read_bytes() == before and not list(folder.rglob("*.partial"))
    assert table(run()).shots.tolist() == [200_000] * 2


@pytest.mark.parametrize("rule", ["max_errors: 100", "relative_error: 0.1"])
def test_stopping_rules(run, rule):
    stopped = table(run(STUDY + rule))
    assert ((stopped.errors >= 98) & (stopped.errors < 300) & (stopped.shots < 150_000)).all()
    assert stopped.shots[0] > stopped.shots[1]
    plain = table(run(STUDY.replace("150000", str(stopped.shots[1])), "plain"))
    assert plain.errors[1] == stopped.errors[1]
    assert table(run(STUDY + rule, "plain")).errors.tolist() == stopped.errors.tolist()


def test_a_users_circuit_is_swept_over_p(run, write):
    write(
        "own.chp",
        '#\nd 5\nN1 0 channel=f prob=0.1\nN1 1 channel=f prob=0.2\nM 0 1\nLO expr="rec[0]"\nLO expr="rec[1]"',
    )
    base = "circuit: own.chp\nmethod: exact\n"
    assert table(run(base)).ler.tolist() == pytest.approx([1 - 0.9 * 0.8])
    assert table(run(base + "p: [0.01, 0.3]")).ler.tolist() == pytest.approx([1 - 0.99**2, 1 - 0.7**2])
    assert table(run(base + "p: 0.01\ncircuit_p: 0.1", figure=True)).ler.tolist() == pytest.approx([1 - 0.99 * 0.98])


def test_a_family_gets_a_threshold_and_a_warning_reaches_the_table(run):
    study = """
        code: toric
        dimension: 2
        distance: [5, 7, 9]
        noise: code_capacity
        channel: flip
        decoder: mwpm
        sweeps:
          - {p: {min: 0.075, max: 0.12, points: 5, spacing: linear}}
          - {p: 0.1, code: repetition, dimension: 3, distance: 5, noise: phenomenological, rounds: 4}
    """
    folder = run(study, figure=True)
    assert table(folder, "thresholds.csv").threshold[0] == pytest.approx(0.103, abs=0.01)  # matching's
    last = table(folder).iloc[-1]
    assert "sound only up to distance 3" in last.note
    assert 1 - 1.5 * last.ler == pytest.approx((1 - 1.5 * last.ler_per_round) ** 3)


@pytest.mark.parametrize("plot", ["rates", "threshold", "dimension"])
def test_figures_survive_empty_data_and_hostile_text(run, plot):
    text = r"$\x$ <script>alert(1)</script> =1 $(id)"
    study = f"code: five_qudit\ndimension: [2, 3]\np: [0, 1e-9]\nshots: 10\nplot: {plot}\n"
    page = (run(study + f"title: '{text}'\ndescription: '{text}'", figure=True) / "report.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page and 'src="data:image/png' in page


def test_benchmarking_studies(run, sampled):
    study = (
        "kind: lrbd\ncode: three_qutrit\np: [0.02, 0.3]\ndepths: [0, 3, 6]\nsequences: 4\nmethod: [exact, sampled]\n"
    )
    folder = run(study + "interval: [end, 1]\nshots: 3000", figure=True)
    points = table(folder, "fidelity.csv")
    exact, drawn = (points[points.method == method].reset_index() for method in ("exact", "sampled"))
    assert drawn.acceptance.tolist() == pytest.approx(exact.acceptance.tolist(), abs=0.02)
    assert drawn.fidelity[drawn.p < 0.1].tolist() == pytest.approx(exact.fidelity[exact.p < 0.1].tolist(), abs=0.02)
    lost = drawn[drawn.acceptance == 0]
    assert len(lost) and lost.fidelity.isna().all() and (lost.missing == 4).all()
    assert 0.02 < table(folder, "breakeven.csv").query("method == 'exact' and depth == 6").p.min() < 0.3
    sampled.clear()
    run(study + "interval: [end, 1]\nshots: 6000")
    assert set(sampled) == {(3000, 6000)}

    fit = table(run("kind: rb\ndimension: 5\np: 0.05\nmethod: exact\nsequences: 2", "bare", figure=True), "fits.csv")
    assert (fit.alpha[0], fit.amplitude[0]) == pytest.approx([1 - 0.05 * 25 / 24] * 2, rel=1e-6)


def test_validation_passes_and_catches_a_broken_simulator(run, monkeypatch):
    study = "kind: validate\ntest: [tableau, frames, channels]\ndimension: [3, 4]\ndepths: 20\ncircuits: 4\nshots: 4000"
    assert (table(run(study, figure=True), "validation.csv").verdict == "pass").all()
    monkeypatch.setattr(
        "qecsim_qudit.experiments.validation._measured", lambda circuit: circuit + _noisy_readout(circuit)
    )
    with pytest.raises(qq.InputError, match="the simulator fails"):
        run(study, "broken", figure=True)


def _noisy_readout(circuit):
    readout = qq.Circuit(circuit.num_qudits, circuit.dimension)
    readout.add_gate("M", range(circuit.num_qudits), prob=0.05)
    return readout


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_timing_study_stops_at_its_cap(run):
    study = "kind: timing\nworkload: shots\ndimension: 3\nsimulator: tableau\nvalues: [1, 2e7, 3e7]\ntime_cap: 1"
    assert table(run(study, figure=True), "timings.csv").status.tolist() == ["ok", "over the time cap", "skipped"]


TWO_FLIPS = '#\nd 3\nN1 0 1 channel=f prob=0.2\nM 0 1\nD expr="rec[0] - rec[1]"\nLO expr="rec[0]"\n'


def test_every_task_has_a_seed_of_its_own(run, write):
    """Tasks that shared a seed would have the same counts here, and errors that the fits take for independent."""
    write("a.chp", TWO_FLIPS)
    write("b.chp", TWO_FLIPS + "TICK")
    counts = table(run("circuit: [a.chp, b.chp]\np: [0.2, 0.2000000001]\nseed: [0, 1]\nshots: 1e5")).errors
    assert counts.nunique() >= 7


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("rec[0] - rec[1]", "rec[0]"),
        ('LO expr="rec[0]"', 'LO expr="rec[0] - rec[1]"'),
        ("prob=0.2", "prob=0.1"),
        ("channel=f", "channel=p"),
        ("N1 0 1", "N1 1 1"),
        ("d 3\nN1 0 1 channel=f", "d 5\nN1 0 1 channel=d"),
    ],
)
def test_a_changed_circuit_is_never_answered_from_the_old_one(run, write, old, new):
    write("a.chp", TWO_FLIPS)
    before = table(run("circuit: a.chp\nmethod: exact")).ler[0]
    write("a.chp", TWO_FLIPS.replace(old, new))
    assert table(run()).ler[0] == table(run("circuit: a.chp\nmethod: exact", "fresh")).ler[0] != before


@pytest.mark.parametrize("name", ["ler", "stats", "strata", "fits", "windows", "thresholds"])
def test_a_deleted_table_is_rebuilt(folder, name):
    study = {"noise": "code_capacity", "dimension": 2, "p": [0.01, 0.02, 0.03], "decoder": "ml", "shots": 500}
    single = {"code": "five_qudit", "method": "fixed_weight", "fit": {"scan": True}}
    study["sweeps"] = [single, {"code": "repetition", "distance": [3, 5], "plot": "rates"}]
    path = qq.run_study(study, cores=1).folder / f"{name}.csv"
    before = path.read_bytes()
    path.unlink()
    qq.run_study(study, cores=1)
    assert path.read_bytes() == before


def test_sinter_does_not_add_a_run_to_its_top_up(run):
    Path("first.csv").write_bytes((run(STUDY) / "stats.csv").read_bytes())
    combined = sinter.read_stats_from_csv_files("first.csv", run(STUDY.replace("150000", "200000")) / "stats.csv")
    assert max(row.shots for row in combined) == 200_000
