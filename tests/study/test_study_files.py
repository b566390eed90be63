"""Study files as people write them, and as they mistype them."""

import textwrap
import unicodedata
from pathlib import Path

import pytest

from qecsim_qudit.cli import main
from qecsim_qudit.study.jobs import make_jobs
from qecsim_qudit.study.run import plan_study
from qecsim_qudit.study.schema import read_study, study_files
from qecsim_qudit.study.store import Store

STUDY = """\
kind: memory
code: five_qudit
dimension: [3, 5]
noise: code_capacity
flags: false
p: [0.001, 0.01]
decoder: [bm, mwpm]
shots: 20000
"""
CODE = "dimension: 3\nchecks:\n  - X0 X1 X2\n  - Z0 Z1 Z2\n"
SPELLINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "upper": lambda text: text.upper().encode(),
    "lower": lambda text: text.lower().encode(),
    "exponents": lambda text: text.replace("0.001", "1e-3").replace("20000", "2.0e4").encode(),
    "underscore": lambda text: text.replace("20000", "20_000").encode(),
    "quoted": lambda text: (
        text.replace("0.01]", "'0.01']").replace("20000", '"20000"').replace(": 3", ": '3'").encode()
    ),
    "format 1": lambda text: f"---\nformat: 1\n\n{text}".encode(),
}


def jobs(path):
    return make_jobs(plan_study(read_study(path)).outline.missing(Store(Path("nowhere"))), 60)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_other_spellings_give_the_same_work(write, spelling):
    own = STUDY.replace("five_qudit", "own.yaml").replace("[3, 5]", "3")
    write("own.yaml", CODE)
    expected = [jobs(write("a.yaml", STUDY)), jobs(write("b.yaml", own))]
    Path("a.yaml").write_bytes(SPELLINGS[spelling](STUDY))
    Path("own.yaml").write_bytes(SPELLINGS[spelling](CODE))
    assert [jobs("a.yaml"), jobs("b.yaml")] == expected


def refusal(capsys, *arguments):
    assert main(list(arguments)) == 1
    message = capsys.readouterr().err
    assert message.count("\n") == 1 and not Path("results").exists()
    return message


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}, *a{i - 1}]\n" for i in range(1, 40))


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("shots:", "shotz:", ["line 8", "Did you mean 'shots'"]),
        ("0.01]", "1.5]", ["line 6: p", "from 0 to 1"]),
        ("five_qudit", "five_qubit", ["line 2: code", "Did you mean 'five_qudit'"]),
        ("mwpm", "mwmp", ["line 7: decoder", "Did you mean 'mwpm'"]),
        ("[bm, mwpm]", "{name: bm, iteration: 3}", ["Did you mean 'iterations'"]),
        ("[bm, mwpm]", "{name: bm, iterations: 0}", ["line 7: decoder", "iterations must be from"]),
        ("code_capacity", "capacity", ["line 4", "Did you mean 'code_capacity'"]),
        ("[3, 5]", "[3, 6]", ["line 7: decoder", "6 is composite"]),
        ("[3, 5]", "[]", ["line 3", "empty"]),
        ("flags: false", "shots: 5", ["line 8", "duplicate of line 5"]),
        ("flags: false", "fit:\n\tmax_p: 0.1", ["line 6", "tab"]),
        ("flags: false", "fit: {max_q: 0.1}", ["line 5", "Did you mean 'max_p'"]),
        ("flags: false", "prior_p: 0.1", ["line 5", "no effect"]),
        ("flags: false", "gate_scale: [1, 5]", ["line 5", "no effect with 'noise: code_capacity'"]),
        ("flags: false", "sweeps:\n  - {seed: 1}\n  - {sed: 2}", ["line 7", "Did you mean 'seed'"]),
        ("flags: false", "format: 2", ["line 5", "Upgrade"]),
        ("[0.001, 0.01]", "0,001", ["line 6", "decimal point"]),
        ("[0.001, 0.01]", "[0,001]", ["line 6", "decimal comma"]),
        ("[0.001, 0.01]", "{min: 0,001, max: 0.1, points: 3}", ["line 6", "decimal comma"]),
        ("[0.001, 0.01]", "{min: 1e-3, max: 0.1, point: 3}", ["line 6", "Did you mean 'points'"]),
        ("[0.001, 0.01]", "{min: 1e-3, max: 0.1, points: 1e9}", ["line 6", "from 1 to 100,000"]),
        ("[0.001, 0.01]", "{min: 1e-3, max: 0.1, points: 1e5}", ["400,000 points", "limit of 100,000"]),
        ("20000", "1e12", ["batches of shots", "over the limit"]),
        ("20000", "2.5", ["line 8", "whole number"]),
        ("five_qudit", "surface\ndistance: 1e6", ["line 3", "from 2 to 51"]),
        ("five_qudit", "surface\ndistance: 9\nmethod: exact", ["line 4: method", "Sample instead"]),
        ("five_qudit", "../../nowhere.yaml", ["cannot read the file"]),
        ("five_qudit", "!!python/object/apply:os.getcwd []", ["line 2", "not allowed"]),
        ("kind: memory\n", BOMB, ["aliases", "over the limit"]),
    ],
)
def test_a_mistake_is_named_before_any_work(write, capsys, old, new, parts):
    message = refusal(capsys, "check", str(write("bad.yaml", STUDY.replace(old, new))))
    assert "bad.yaml" in message and all(part in message for part in parts), message


def test_a_bad_code_or_circuit_is_named(write, capsys):
    write("clash.yaml", "checks: [X0 X1, Z0 Z1 Z2]")
    assert "do not commute" in refusal(capsys, "check", str(write("a.yaml", STUDY.replace("five_qudit", "clash.yaml"))))
    write("random.chp", '#\nd 3\nH 0\nN1 0 prob=0.1\nM 0\nDETECTOR expr="rec[-1]"\n')
    message = refusal(capsys, "check", str(write("b.yaml", "circuit: random.chp\np: 0.1")))
    assert "random.chp" in message and "not deterministic" in message


@pytest.mark.parametrize("name", ["$(touch x)", "../up", "<script>", "$\\x$", "=1+1"])
def test_a_dangerous_name_is_refused(write, capsys, name):
    write("own.yaml", f"name: '{name}'\n{CODE}")
    assert "cannot be a name" in refusal(capsys, "check", str(write("a.yaml", "code: own.yaml\np: 0.1")))
    if "/" not in name:
        assert "cannot be a name" in refusal(capsys, "run", str(write(f"{name}.yaml", STUDY)))


def test_accents_work_in_either_unicode_form(write):
    for form in ("NFC", "NFD"):
        name = unicodedata.normalize(form, "étude à trois")
        assert read_study(write(f"{name}.yaml", STUDY)).name == name


def test_sweeps_share_defaults_and_may_override_the_source(write):
    write("own.chp", '#\nd 3\nN1 0 prob=0.1\nM 0\nLOGICAL_OBSERVABLE expr="rec[-1]"\n')
    sweeps = textwrap.dedent("""
        sweeps:
          - {shots: 1e5, p: 0.001, dimension: 3}
          - {}
          - {circuit: own.chp, decoder: ml}
    """)
    counts = plan_study(read_study(write("a.yaml", STUDY + sweeps))).counts
    assert counts == {"curves": 5, "points": 10, "tasks": 6, "shots": 100_000 + 5 * 20_000}


@pytest.mark.parametrize("name", [name for name in study_files() if "large" not in name])
def test_every_shipped_study_is_valid(name, capsys):
    assert main(["check", name]) == 0
    assert "is valid" in capsys.readouterr().out


def test_a_large_study_fills_many_cores_and_a_small_one_does_not_drown(write):
    large = jobs(write("a.yaml", "code: five_qudit\ndimension: 7\np: 0.01\ndecoder: bm_agreed\nshots: 1e10"))
    assert all(64 <= sum(job.stage == stage for job in large) <= 300 for stage in ("sample", "decode"))
    assert len(jobs(write("b.yaml", STUDY))) <= 4
