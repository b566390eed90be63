import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qecsim_qudit as qq
from qecsim_qudit.cli import main


@pytest.fixture
def circuit(folder):
    made = qq.memory_circuit(qq.load_code("five_qudit", 3), p=0.003, convention="mixing")
    qq.write_circuit(made, "memory.chp")
    return made


def load(path):
    return np.loadtxt(path, int, delimiter=",", skiprows=1, ndmin=2)


def test_init_writes_a_valid_study_and_never_overwrites(folder, capsys):
    assert main(["init"]) == main(["check", "my_study.yaml"]) == 0
    assert "20 tasks, 400,000 shots" in capsys.readouterr().out
    Path("my_study.yaml").write_text("mine")
    assert main(["init"]) == 1 and Path("my_study.yaml").read_text() == "mine"
    assert main(["inspect", "my_code.yaml", "--dimension", "5", "--noise", "code_capacity"]) == 0
    assert "[[7,1,3]]_5" in capsys.readouterr().out


def test_list(folder, capsys):
    assert main(["list"]) == 0
    assert {"threshold", "five_qudit", "toric", "bm_agreed"} <= set(capsys.readouterr().out.split())


def test_inspect_gives_the_coefficient_and_blames_the_hooks(circuit, capsys):
    assert main(["inspect", "memory.chp"]) == 0
    text = capsys.readouterr().out
    assert "fault distance (searched up to 3): 2" in text and "p = 0.003: 3.407407" in text
    blamed = re.findall(r"([\d.]+)%  operation \d+: (\w+)", text)
    assert sum(float(share) for share, _ in blamed) == pytest.approx(100, abs=1)
    assert any(gate.startswith("CNOT") for _, gate in blamed)


def test_inspect_blames_no_noiseless_gate(capsys):
    assert main(["inspect", "toric", "--dimension", "3", "--distance", "2", "--noise", "code_capacity"]) == 0
    assert set(re.findall(r"%  operation \d+: (\w+)", capsys.readouterr().out)) == {"N1"}


def test_sample_then_decode(circuit, capsys):
    assert main(["sample", "memory.chp", "--shots", "2e3", "--seed", "1", "--out", "shots.csv"]) == 0
    detectors, observables = circuit.compile_detector_sampler(1).sample(2000)
    assert np.array_equal(load("shots.csv"), np.hstack([detectors, observables]))
    expected = qq.compile_decoder("ml", circuit.error_model()).decode_batch(detectors)
    assert main(["decode", "memory.chp", "shots.csv", "--decoder", "ML", "-o", "out.csv"]) == 0
    assert np.array_equal(load("out.csv")[:, :1], expected)
    assert f"{(expected != observables).sum()} logical errors" in capsys.readouterr().err

    header = ";".join(f"d{index}" for index in range(11, -1, -1))
    labs = {
        "savetxt": "\n".join(" ".join(f"{v:.18e}" for v in row) for row in detectors).encode(),
        "indexed": pd.DataFrame(detectors).add_prefix("D").to_csv().encode(),
        "spreadsheet": "\r\n".join([header, *(";".join(map(str, row[::-1])) for row in detectors)]).encode("utf-16"),
        "digits": "\n".join("".join(map(str, row)) for row in detectors).encode(),
        "spaces": ("# run 7\n\n" + "\n".join(" ".join(f"{v}.0" for v in row) for row in detectors)).encode("utf-8-sig"),
    }
    for data in labs.values():
        Path("lab.txt").write_bytes(data)
        assert main(["decode", "memory.chp", "lab.txt", "-o", "lab.csv"]) == 0
        assert np.array_equal(load("lab.csv")[:, :1], expected)


def test_raw_records_are_compared_with_the_noiseless_values(write, capsys):
    write(
        "a.chp",
        "#\nd 11\nX 0\nH 1\nCNOT 1 0\nN1 0 channel=f prob=0.5\nM 0 1\n"
        'D expr="rec[0] - rec[1]"\nLO expr="2*rec[0] - 2*rec[1]"',
    )
    assert main(["sample", "a.chp", "--measurements", "--seed", "1", "-o", "records.csv"]) == 0
    assert main(["decode", "a.chp", "records.csv", "--measurements", "-o", "out.csv"]) == 0
    records = load("records.csv")
    assert np.array_equal(load("out.csv")[:, 0], 2 * (records[:, 0] - records[:, 1] - 1) % 11)
    assert " 0 logical errors" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0," * 10 + "0", "11 value"),
        ("0," * 11 + "3", "from 0 to 2"),
        ("0," * 11 + "-1", "'-1'"),
        ("#N/A" + ",0" * 11, "#N/A"),
        ("0,," + "0," * 10, "''"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_written(circuit, write, capsys, row, message):
    write("lab.csv", "0," * 11 + "0\n" + row)
    assert main(["decode", "memory.chp", "lab.csv", "-o", "out.csv"]) == 1
    assert re.search(f"lab.csv, line 2: .*{message}", capsys.readouterr().err) and not Path("out.csv").exists()


def test_an_input_is_never_overwritten(circuit):
    assert main(["sample", "memory.chp", "-o", "memory.chp"]) == 1
    assert qq.read_circuit("memory.chp") == circuit


def test_report(run, capsys):
    assert main(["report", "threshold"]) == 1
    folder = run("code: five_qudit\ndimension: 2\np: 0.01\nshots: 100", figure=True)
    assert main(["report", "study", "--out", "sent.html"]) == 0
    assert Path("sent.html").read_bytes() == (folder / "report.html").read_bytes()
    assert not re.search(r'(src|href)="(?!data:)', Path("sent.html").read_text())
