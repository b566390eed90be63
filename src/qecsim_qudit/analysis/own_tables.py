"""A study's fits, on a table of the user's own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qecsim_qudit.analysis.curves import REPLICATES, Curve, exact_curve, sampled_curve
from qecsim_qudit.analysis.fit_rows import Measured, Row, fit_tables
from qecsim_qudit.support.errors import InputError, probability, shown, unknown, whole

_CURVE = ("p", "shots", "errors", "ler", "ler_low", "ler_high")
_NUMBERS = (*_CURVE, "discards", "acceptance")
# Results that vary along a curve, and so do not tell curves apart.
_RESULTS = (
    *("ler_is", "ler_ceiling", "acceptance_low", "acceptance_high"),
    *("failed_rate", "approximate_rate", "left_out", "note", "seconds"),
)
_EXACT = 2e-3  # the relative limits of an exact rate among measured ones, which keep its weight finite
_ROUNDED = 0.05  # how far a printed rate may be from its counts
_SHARED = "its points share their shots, so this interval is rough: the study's own fit allows for that"


def _checked(table: Any) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(table).reset_index(drop=True)
    except (TypeError, ValueError):
        raise InputError(f"a table is a DataFrame, a dict of columns or a list of rows, not {shown(table)}.") from None
    frame = frame.rename(columns={end: f"ler_{end}" for end in ("low", "high") if f"ler_{end}" not in frame})
    if "p" not in frame or not ("ler" in frame or {"shots", "errors"} <= set(frame)) or frame.empty:
        raise InputError("the table needs rows with the column 'p', and either 'shots' and 'errors' or 'ler'.")
    for name in (name for name in _NUMBERS if name in frame):
        values = pd.to_numeric(frame[name], errors="coerce").astype(float)
        counted = name in ("shots", "errors", "discards")
        good = (values >= (name == "shots")) & (values % 1 == 0) if counted else values.between(0, 1)
        if len(bad := np.flatnonzero(~good & (frame[name].notna() | (name == "p")))):
            wanted = "a count" if counted else "a number from 0 to 1"
            raise InputError(f"row {bad[0]}: {name} must be {wanted}, not {shown(frame[name].tolist()[bad[0]])}.")
        frame[name] = values
    if {"shots", "errors"} <= set(frame):
        shots, discards, acceptance = frame["shots"], frame.get("discards", np.nan), frame.get("acceptance", np.nan)
        frame["shots"] = (shots - discards).fillna((shots * acceptance).round()).fillna(shots)
        if len(bad := np.flatnonzero(frame["errors"] > frame["shots"])):
            raise InputError(f"row {bad[0]} has more errors than shots{' that were kept' * ('discards' in frame)}.")
    return frame


def _curve(rows: pd.DataFrame) -> tuple[Curve, str]:
    """From counts, else from rates with limits, else from rates taken as exact."""
    rows, rng = rows.sort_values("p", kind="stable"), np.random.default_rng(0)
    p, shots, errors, rate, low, high = rows.reindex(columns=_CURVE).to_numpy(np.float64).T
    if len(np.unique(p)) < len(p):
        raise InputError("a curve has the same p twice. Add up those rows, or name the columns that differ in `by`.")
    bound = (rows.get("ler_is", pd.Series(p)) == "bound").to_numpy()
    shared = "method" in rows and (rows["method"] == "fixed_weight").any()
    if not shared and np.isfinite(shots + errors).all():
        if not (abs(rate * shots - errors) > _ROUNDED * errors).any():
            counted = sampled_curve(p, errors, shots, rng)
            return replace(counted, bound=counted.bound | bound), ""
        if not np.isfinite(high - low).all():  # with limits, these are weighted counts, as of fixed weight
            raise InputError("'ler' is not 'errors' over 'shots'. Remove either, or add 'ler_low' and 'ler_high'.")
    if not np.isfinite(rate).all():
        raise InputError("every row of a curve needs 'shots' and 'errors', or else every row needs 'ler'.")
    if not (high > low)[~bound].any():
        return exact_curve(p, rate, bound), ""
    low, high = np.where(high > low, [low, high], [rate * (1 - _EXACT), rate * (1 + _EXACT)])
    variance = ((high - low) / 3.92) ** 2
    exposure = np.divide(np.where(rate > 0, rate, high), variance, out=np.ones(len(p)), where=variance > 0)
    replicates = rng.gamma(rate * exposure, 1 / exposure, (REPLICATES, len(p)))
    return Curve(p, rate, low, high, exposure, replicates, bound, independent=not shared), _SHARED * bool(shared)


def _fit(table: Any, by: Sequence[str] | str | None, min_p: float | None, max_p: float | None) -> list[list[Row]]:
    frame = _checked(table)
    if by is None:  # in a study's table, the keys are the columns before p
        columns = frame.columns[: frame.columns.get_loc("p")] if "curve" in frame else frame.columns
        by = [name for name in columns if name not in _NUMBERS + _RESULTS]
    by = [by] if isinstance(by, str) else list(by)
    for name in set(by) - set(frame):
        raise unknown("column", name, map(str, frame.columns))
    low, high = (None if limit is None else probability("a limit of p", limit) for limit in (min_p, max_p))
    measured, notes = [], []
    for number, (_, rows) in enumerate(frame.groupby(by, sort=False, dropna=False) if by else [(0, frame)]):
        keys = {name: None if pd.isna(value := rows[name].tolist()[0]) else value for name in by}
        if keys.get("distance") is not None:
            keys["distance"] = whole("a distance", keys["distance"], 1, 10**6)
        family = {name: value for name, value in keys.items() if name not in ("distance", "rounds")}
        curve, note = _curve(rows)
        name = repr(family if keys.get("distance") else keys)
        measured.append(Measured(keys | {"curve": number}, curve, name, None, True, low, high))
        lone = len(rows) == 1 < len(frame)
        notes.append(f"rows are split into curves by {', '.join(map(str, by))}: `by` sets that" if lone else note)
    fits, _, thresholds = fit_tables(measured)
    for row, note in zip(fits, notes, strict=True):
        row["note"] = "; ".join(filter(None, [row["note"], note]))
    return [fits, thresholds]


def fit_curves(
    table: Any, min_p: float | None = None, max_p: float | None = None, by: Sequence[str] | None = None
) -> pd.DataFrame:
    """Fit P_L = a p^b to each curve of a table, and find its pseudo-threshold. Returns the rows of a fits.csv.

    The table has the columns `p`, and `shots` and `errors`; or `ler`, with `ler_low` and `ler_high` unless it is exact.
    Shots count less any `discards`. Rows that agree in the columns `by` (default: all but results) are one curve.
    """
    return pd.DataFrame(_fit(table, by, min_p, max_p)[0])


def fit_thresholds(
    table: Any, min_p: float | None = None, max_p: float | None = None, by: Sequence[str] | None = None
) -> pd.DataFrame:
    """The threshold of each family of curves that differ in `distance` alone. Returns the rows of a thresholds.csv."""
    if not (rows := _fit(table, by, min_p, max_p)[1]):
        raise InputError("a threshold needs curves that differ only in a column 'distance', and perhaps in 'rounds'.")
    return pd.DataFrame(rows)
