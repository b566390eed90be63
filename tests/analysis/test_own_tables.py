"""Fits on the tables that users make from our own results."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import qecsim_qudit as qq

P = np.geomspace(0.01, 0.1, 5)


@pytest.mark.parametrize("column", ["discards", "acceptance"])
def test_discarded_shots_are_not_counted(column):
    kept = np.round(10**8 * (1 - P) ** 20)
    table = {"p": P, "shots": 10**8, "errors": np.round(kept * 5 * P**2)}
    fit = qq.fit_curves(table | {column: 10**8 - kept if column == "discards" else kept / 10**8})
    assert (fit.a.item(), fit.b.item()) == pytest.approx((5, 2), rel=1e-3)


@pytest.mark.parametrize("keys", [{"method": "fixed_weight"}, {"method": "exact"}, {}, {"postselect": [0]}], ids=str)
def test_rates_from_python_fit_as_the_exact_ones_do(keys):
    circuits = {p: qq.memory_circuit(qq.load_code("five_qudit", 2), "code_capacity", p, basis="both") for p in P}
    rows = [{"p": p, **asdict(qq.logical_error_rate(c, "ml", 10**5, 1, **keys))} for p, c in circuits.items()]
    exact = [qq.logical_error_rate(circuits[p], "ml", **keys | {"method": "exact"}).ler for p in P]
    fit = qq.fit_curves(rows)
    expected = qq.fit_curves({"p": P, "ler": exact})
    assert (fit.a.item(), fit.b.item()) == pytest.approx((expected.a.item(), expected.b.item()), rel=0.12)


def test_one_certain_point_does_not_make_a_curve_exact():
    p = np.array([0, *P])
    fit = qq.fit_curves({"p": p, "ler": 5 * p**2, "ler_low": 4 * p**2, "ler_high": 6 * p**2}).iloc[0]
    assert fit.b_low < 1.95 and fit.b == pytest.approx(2) and fit.b_high > 2.05


def test_a_table_that_is_split_or_contradicts_itself_says_so():
    table = pd.DataFrame({"p": P, "shots": 10**6, "errors": np.round(10**6 * 5 * P**2)})
    assert "split into curves by run" in qq.fit_curves(table.assign(run=range(5))).note[0]
    assert qq.fit_curves(table.assign(ler=np.round(5 * P**2, 4))).b[0] == pytest.approx(2, abs=0.01)
    with pytest.raises(qq.InputError, match="'ler' is not 'errors' over 'shots'"):
        qq.fit_curves(table.assign(ler=P**2))
