"""Real runs of Snakemake."""

import fcntl
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import qecsim_qudit as qq
from qecsim_qudit.support.files import bundled

STUDY = "code: five_qudit\ndimension: [2, 3]\np: [0.003, 0.03]\ndecoder: mwpm_agreed\nshots: 3e5\nfit: {max_p: 0.1}\n"
RUN = [sys.executable, "-m", "qecsim_qudit", "run"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(bundled("Snakefile"))]


def call(*command, status=0):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    output = done.stdout + done.stderr
    assert done.returncode == status and "Traceback" not in output, output
    return output


def errors(name):
    return pd.read_csv(f"results/{name}/ler.csv").errors.tolist()


def rules_run(output):
    return {line.split()[1].rstrip(":") for line in output.splitlines() if line.startswith(("rule ", "localrule "))}


def test_snakemake_runs_only_what_a_change_needs(write):
    Path("configs").mkdir()
    write("configs/small.yaml", STUDY)
    assert "results/small/small.png" in call(*SNAKEMAKE, "--cores", "32", "small")
    made = {path.name for path in Path("results/small").iterdir()}
    assert made == {"ler.csv", "fits.csv", "stats.csv", "small.png", "small.pdf", "study.json", "report.html", "work"}
    assert "Nothing to be done" in call(*SNAKEMAKE, "--cores", "32", "small")
    assert qq.run_study("small", "python", cores=32).ler.errors.tolist() == errors("small")

    write("configs/small.yaml", STUDY.replace("0.1}", "0.01}"))
    assert rules_run(call(*SNAKEMAKE, "-n", "-c1", "small")) == {"fit_curves", "plot_figure", "write_report", "small"}
    write("configs/small.yaml", STUDY.replace("mwpm_agreed", "[mwpm_agreed, bm_agreed]"))
    again = rules_run(call(*SNAKEMAKE, "-n", "-c1", "small"))
    assert "decode_shots" in again and "sample_shots" not in again

    sinter = str(Path(sys.executable).with_name("sinter"))
    call(sinter, "plot", "--in", "results/small/stats.csv", "--x_func", "m.p", "--out", "s.png")
    assert Path("s.png").stat().st_size > 1000


def test_a_killed_run_resumes_to_the_same_counts(write, run):
    expected = pd.read_csv(run(STUDY, "whole") / "ler.csv").errors.tolist()
    write("étude one.yaml", STUDY)
    for sign, extra in (("work/points.json", []), ("work/shots/*/*", ["--", "-k"]), ("work/counts/*/*.counts", [])):
        command = [*RUN, "étude one.yaml", "-c", "2", *extra]
        process = subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL)
        while process.poll() is None and not list(Path("results/étude one").glob(sign)):
            time.sleep(0.005)
        os.killpg(process.pid, signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
    output = call(*RUN, "étude one.yaml", "--cores", "1")
    assert errors("étude one") == expected and str(expected[0]) in output

    write("étude one.yaml", STUDY + "title: Changed")
    assert "Logical error rates" not in call(*RUN, "étude one.yaml", "--", "--dry-run")
    assert call(*RUN, "étude one.yaml", "--", "--keep-going").count("Logical error rates") == 1


def test_a_second_run_in_the_same_folder_is_refused(write):
    Path("results/busy/work").mkdir(parents=True)
    with open("results/busy/work/lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another run is working" in call(*RUN, str(write("busy.yaml", STUDY)), status=1)
    assert os.listdir("results/busy/work") == ["lock"]


@pytest.mark.parametrize("command", [[*SNAKEMAKE, "-c2", "bad"], [*RUN, "bad"]], ids=["snakemake", "run"])
def test_bad_input_stops_before_any_job(write, command):
    Path("configs").mkdir()
    write("configs/bad.yaml", STUDY.replace("0.03", "1.5"))
    assert "bad.yaml, line 3: p" in call(*command, status=1)
    assert not Path("results").exists()


def test_config_overrides_a_key_on_the_record_and_a_users_profile_displaces_nothing(write):
    for name in ("configs", "default"):
        Path(name).mkdir()
    write("default/config.yaml", "printshellcmds: true")
    write("configs/small.yaml", STUDY + "sweeps: [{shots: 7, max_errors: 9}]")
    assert "--config: shotz: unknown key" in call(*SNAKEMAKE, "-c1", "small", "--config", "shotz=1", status=1)
    output = call(*RUN, "small", "--", "--config", "shots=1e2", "dimension=2", "job_minutes=5")
    results = qq.load_results("small")
    assert results.ler.shots.tolist() == [100, 100] and results.provenance["overrides"]["shots"] == "100.0"
    assert "'shots' is overridden" in output and "qecsim_qudit.study.steps" not in output


def test_snakemakes_own_errors_are_shown(write, monkeypatch):
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "no_such_profile")
    assert "no_such_profile" in call(*RUN, str(write("a.yaml", STUDY)), status=1)


@pytest.mark.parametrize("extra", [[], ["--", "--quiet"]], ids=["run", "snakemake"])
def test_an_interrupt_prints_one_line(write, extra):
    command = [*RUN, str(write("long.yaml", STUDY.replace("3e5", "1e9"))), "-c", "2", *extra]
    process = subprocess.Popen(
        command,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        stderr=subprocess.PIPE,
        text=True,
    )
    while process.poll() is None and not list(Path("results").glob("long/work/shots/*/*.shots")):
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGINT)
    said = process.communicate()[1]
    assert process.returncode == 130 and said.endswith("run it again to go on.\n"), said
    assert "Traceback" not in said and "Terminating" not in said and (extra or said.count("\n") == 1), said
