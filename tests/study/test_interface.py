"""Studies, rates and fits from Python."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import qecsim_qudit as qq

OPTIMUM = 0.01983889  # any logical error of the five-qutrit code at p = 0.05, by enumeration


def test_a_study_runs_many_times_in_one_process_and_shows_itself(folder):
    code = qq.load_code("five_qudit", 3)
    study = {"code": code, "noise": "code_capacity", "basis": "both", "p": np.array([0.01, 0.05]), "method": "exact"}
    first = qq.run_study(study | {"title": "<b>"}, name="mine", cores=1)
    second = qq.run_study(study | {"p": 0.05, "code": "five_qudit", "dimension": 3}, name="mine")
    assert first.ler.ler[1] == second.ler.ler[0] == pytest.approx(OPTIMUM) and first.thresholds.empty
    assert qq.load_results("results/mine").ler.equals(second.ler) and first.fits.b[0] == pytest.approx(2, abs=0.1)
    assert first.figure()._repr_png_().startswith(b"\x89PNG") and "&lt;b&gt;" in first._repr_html_()
    circuit = qq.memory_circuit(code, "code_capacity", 0.05, basis="both")
    assert qq.run_study({"circuit": circuit, "method": "exact"}, folder="elsewhere").ler.ler[0] == pytest.approx(
        OPTIMUM
    )
    assert "<pre" in circuit._repr_html_() and "logical Z" in code._repr_html_()


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"p": 2}, "the study: p"), ({"shotz": 1}, "Did you mean 'shots'"), ({"code": object()}, "a StabilizerCode")],
)
def test_a_mistake_in_a_dict_is_named(folder, keys, message):
    with pytest.raises(qq.InputError, match=message):
        qq.run_study({"code": "five_qudit", "dimension": 3, "p": 0.1} | keys)


@pytest.mark.parametrize("method", ["sampled", "exact", "fixed_weight"])
def test_a_rate_comes_with_an_interval_that_holds(method):
    circuit = qq.memory_circuit(qq.load_code("five_qudit", 3), "code_capacity", 0.05, basis="both")
    rate = qq.logical_error_rate(circuit, shots=100_000, seed=1, method=method)
    assert 0.9 * OPTIMUM < rate.low <= OPTIMUM * (1 + 1e-6) and OPTIMUM * (1 - 1e-6) <= rate.high < 1.1 * OPTIMUM
    assert "ml, exact" in repr(rate) and rate == qq.logical_error_rate(circuit, shots=1e5, seed=1, method=method)


def test_a_rate_counts_the_samplers_own_shots_and_can_stop_early():
    circuit = qq.memory_circuit(qq.load_code("surface", 3, 3), p=0.01)
    rate = qq.logical_error_rate(circuit, "uf", 10**9, seed=2, max_errors=100)
    detectors, observables = circuit.compile_detector_sampler(2).sample(rate.shots, separate_observables=True)
    predicted = qq.compile_decoder("uf", circuit.error_model()).decode_batch(detectors)
    assert 100 <= rate.errors == (predicted != observables).sum() < 250


def test_fits_of_a_users_own_table():
    p = np.geomspace(1e-3, 0.05, 8)
    table = pd.DataFrame({"device": "A", "p": p, "shots": 10**7, "errors": np.round(10**7 * 50 * p**2)})
    fit = qq.fit_curves(table).iloc[0]
    assert fit.b_low < 2 < fit.b_high and fit.pseudo_threshold == pytest.approx(0.02, rel=1e-3) and fit.device == "A"
    assert qq.fit_curves({"p": p, "ler": 50 * p**2}, max_p=0.01).a[0] == pytest.approx(50)
    rows = [
        {"distance": d, "p": x, "shots": 10**5, "errors": round(10**5 * (0.2 + (x - 0.1) * d))}
        for d in (3, 5, 7)
        for x in np.linspace(0.085, 0.115, 5)
    ]
    assert qq.fit_thresholds(rows).threshold[0] == pytest.approx(0.1, abs=1e-4)
    for bad in ({"p": p}, table.assign(errors=10**8), table.assign(p="x"), pd.concat([table, table])):
        with pytest.raises(qq.InputError):
            qq.fit_curves(bad)


@pytest.mark.parametrize("q", [3, 6, 2**31 - 1])
def test_records_become_the_shifts_that_the_faults_cause(q):
    circuit = qq.Circuit(3, q)
    circuit.add_gate("X_INV", 1)
    circuit.add_gate("H", 0)
    circuit.add_gate("CNOT", 0, [1, 2])
    circuit.add_gate("M", range(3))
    circuit.add_gate("DETECTOR", expr="rec[1] - rec[0]")
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="2*rec[0] - 2*rec[2]")
    records = circuit.compile_sampler(1).sample(50)
    detectors, observables = circuit.records_to_detectors((records + np.array([0, 1, 1])) % q)
    assert (detectors == 1).all() and (observables == q - 2).all() and detectors.shape == (50, 1)
    with pytest.raises(qq.InputError, match="shape"):
        circuit.records_to_detectors(records[:, :2])


def test_importing_the_package_loads_no_heavy_library():
    script = "import sys, qecsim_qudit as qq; qq.Circuit(1); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"matplotlib", "pandas", "snakemake", "pymatching", "ldpc", "pydantic"}
