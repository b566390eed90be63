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
    for sign in ("work/points.json", "work/shots/*/*.shots", "work/counts/*/*.counts"):
        process = subprocess.Popen(
            [*RUN, "étude one.yaml", "-c", "2"], start_new_session=True, stdout=subprocess.DEVNULL
        )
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
