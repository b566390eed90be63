"""`decode` on files as laboratories keep them."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stim

import qecsim_qudit as qq
from qecsim_qudit.cli import main

LAB = """d 3
N1 0 1 2 noise_channel=f prob=0.02
M 0 1 2
DETECTOR expr="rec[0] - rec[1]"
DETECTOR expr="rec[1] - rec[2]"
LOGICAL_OBSERVABLE expr="rec[0]"
"""


@pytest.fixture
def decode(write, capsys):
    def run(text, *flags, name="shots.csv", status=0):
        Path(name).write_bytes(text.encode())
        assert main(["decode", str(write("lab.chp", LAB)), name, "-o", "out.csv", *flags]) == status
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    "command", [["inspect", "a.chp"], ["decode", "a.chp", "a.csv", "--measurements", "-o", "b.csv"]]
)
def test_a_file_without_detectors_is_pointed_out(command, write, capsys):
    write("a.csv", "M0,M1,M2\n0,0,0\n")
    write("a.chp", LAB)
    assert main(command) == 0 and "no detectors" not in capsys.readouterr().err
    write("a.chp", LAB.replace("DETECTOR", "# DETECTOR"))
    assert main(command) == 0
    said = capsys.readouterr().err
    assert "a.chp has observables and measurements but no detectors" in said and "with_detectors" in said


def test_a_histogram_counts_its_shots(decode):
    said = decode("M0,M1,M2,count\n0,0,0,9400\n1,0,0,200\n0,1,0,200\n1,1,0,4\n", "--measurements")
    assert "decoded 9,804 shots" in said and "4 logical errors" in said
    assert pd.read_csv("out.csv")["count"].tolist() == [9400, 200, 200, 4]
    assert "decoded 12 shots" in decode("outcome,counts\n000,10\n100,2\n", "--measurements")


@pytest.mark.parametrize(
    "text",
    ['M0,M1,M2,label\n2,0,0,"a, b"\n', "M0\tM1\tM2\tlabel\n2\t0\t0\trun a\n", 'note,M0,M1,M2\n"x # y\nz",2,0,0\n'],
)
def test_text_in_other_columns_is_ignored(decode, text):
    assert "decoded 1 shots" in decode(text, "--measurements") and pd.read_csv("out.csv").L0.tolist() == [2]


def test_a_numbered_header_is_not_taken_for_a_shot(decode):
    text = "0,1,2\n2,0,0\n0,0,0\n0,1,0\n1,1,0\n"
    assert "--header or --no-header" in decode(text, "--measurements", status=1)
    assert "decoded 4 shots" in decode(text, "--measurements", "--header")
    assert "decoded 5 shots" in decode(text, "--measurements", "--no-header")


def test_a_leaked_level_is_an_erasure_or_a_counted_discard(decode):
    text = "3,3,1\n0,0,0\n3,0,0\n0,4,0\n"
    assert "line 1" in (said := decode(text, "--measurements", status=1)) and "--leaked erase" in said
    assert "3 of 4 shots had a leaked level, and were discarded" in decode(
        text, "--measurements", "--leaked", "discard"
    )
    assert pd.read_csv("out.csv").discarded.tolist() == [1, 0, 1, 1]
    assert "1 logical errors" in decode(text, "--measurements", "--leaked", "erase")


def test_data_that_do_not_fit_the_model_get_a_warning(decode):
    assert "pass --measurements" in decode("0,0,0\n1,0,0\n")
    assert "fires in 0.5 of the shots" in decode("D0,D1\n" + "0,0\n1,0\n" * 200)
    assert "warning" not in decode("D0,D1,L0\n" + "0,0,0\n" * 470 + "1,0,1\n2,1,0\n0,2,0\n" * 10)


@pytest.mark.parametrize("form", ["b8", "dets", "01", "npy"])
def test_stims_files_and_arrays(folder, capsys, form):
    circuit = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=3, after_clifford_depolarization=0.05)
    circuit.to_file("c.stim")
    shots = circuit.compile_detector_sampler(seed=1).sample(500, append_observables=True)
    if form == "npy":
        np.save("shots.npy", shots)
    else:
        stim.write_shot_data_file(data=shots, path=f"shots.{form}", format=form, num_detectors=8, num_observables=1)
    assert main(["decode", "c.stim", f"shots.{form}", "--observables", "-o", "out.csv"]) == 0
    expected = qq.compile_decoder("auto", qq.read_circuit("c.stim").error_model()).decode_batch(shots[:, :8])
    assert pd.read_csv("out.csv").L0.tolist() == expected.ravel().tolist()
    assert f"{(expected != shots[:, 8:]).sum()} logical errors" in capsys.readouterr().err


def test_memory_does_not_grow_with_the_file(decode, monkeypatch):
    monkeypatch.setattr("qecsim_qudit.formats.shot_files._PIECE", 3000)
    monkeypatch.setattr("qecsim_qudit.experiments.measured._SIMULATED", 0)
    peaks = []
    for shots in (10, 3000, 30_000):
        tracemalloc.start()
        assert f"decoded {shots:,} shots" in decode("0 0\n" * shots)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2 * peaks[1]


def test_an_ignored_column_of_numbers_is_named(decode):
    assert "the column 'n' is ignored" in decode("M0,M1,M2,n\n0,0,0,900\n1,1,0,10\n", "--measurements")
    assert "ignored" not in decode(",M0,M1,M2,label\n0,0,0,0,a\n", "--measurements")
    assert "ignored" not in decode("M0,M1,M2,count,time\n0,0,0,9,1.5\n", "--measurements")


def test_confidence_is_a_last_column_of_log_odds(decode):
    decode("D0,D1\n0,0\n1,0\n", "--decoder", "ml")
    plain = pd.read_csv("out.csv")
    decode("D0,D1\n0,0\n1,0\n", "--decoder", "ml", "--confidence")
    table = pd.read_csv("out.csv")
    assert list(table) == ["L0", "failed", "confidence"] and table[list(plain)].equals(plain)
    quiet, flip = 0.98, 0.01
    odds = [quiet**3 / (2 * flip**3), flip * quiet**2 / (flip**2 * quiet + flip**3)]
    assert np.allclose(table["confidence"], np.log(odds), rtol=1e-4)


def test_a_discarded_shot_has_no_confidence(decode):
    decode("M0,M1,M2\n0,3,0\n0,0,0\n", "--measurements", "--leaked", "discard", "--confidence")
    discarded, kept = pd.read_csv("out.csv")["confidence"]
    assert discarded == -np.inf and kept > 0


def test_confidence_is_refused_for_a_decoder_with_none(decode):
    assert "'mwpm' does not know how sure" in decode("D0,D1\n1,0\n", "--decoder", "mwpm", "--confidence", status=1)
    assert not Path("out.csv").exists()
