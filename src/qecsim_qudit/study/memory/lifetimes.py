"""A memory study's fits over rounds, chains and distances, from the rows of its ler.csv, and their budgets."""

from collections.abc import Mapping, Sequence

from qecsim_qudit.analysis.budget_rows import Place, budget_rows
from qecsim_qudit.analysis.curves import window_ends
from qecsim_qudit.analysis.level_crossings import crossing_rows
from qecsim_qudit.analysis.per_round import CHAIN, ROUNDS
from qecsim_qudit.analysis.round_rows import RoundSeries, round_series
from qecsim_qudit.analysis.series import Point, Row, point_of
from qecsim_qudit.analysis.shares import Probed
from qecsim_qudit.analysis.stability_rows import stability_rows
from qecsim_qudit.analysis.suppression_rows import DEFAULT_TARGET, families_of, suppression_rows
from qecsim_qudit.study.outline import Window
from qecsim_qudit.study.tables import Table


def _accepted(row: Row) -> int | None:
    return row["shots"] - row["discards"] if row["method"] == "sampled" else None


def _holds(window: Window, p: float) -> bool:
    lowest, highest = window_ends(window.min_p, window.max_p)
    return lowest <= p <= highest


def _levels_to_cross(all_series: Sequence[RoundSeries], windows: Sequence[Window]) -> list[Point]:
    """The error of one SUM where there are several chains, and else the rates themselves. Each is within its `fit`."""
    points = [series.as_point() if series.is_fitted else series.points[0] for series in all_series]
    return [point for point in points if _holds(windows[point.curve or 0], point.keys["p"])]


def lifetime_tables(
    rows: Sequence[Row], key_columns: Sequence[str], windows: Sequence[Window], probed: Mapping[Place, Probed]
) -> dict[str, Table]:
    """`windows` has an entry for each curve. A family takes the target of its smallest code."""
    points = [point_of(row, [*key_columns, "p"], _accepted(row)) for row in rows]
    all_series = round_series(points)
    fitted = [series for series in all_series if series.is_fitted]
    families = [family for family in families_of(all_series) if len(family.points) > 1]
    of_families = []
    of_distances = []
    for number, family in enumerate(families):
        target = windows[family.points[0].curve or 0].target or DEFAULT_TARGET
        row, distance_rows = suppression_rows(family, target)
        note = row.pop("note")
        of_families.append(row | {"fit": number, "note": note})
        of_distances += [distance_row | {"fit": number} for distance_row in distance_rows]
    return {
        "per_round.csv": Table([series.row() for series in fitted if series.length == ROUNDS]),
        "per_gate.csv": Table([series.row() for series in fitted if series.length == CHAIN]),
        "crossings.csv": Table(crossing_rows(_levels_to_cross(all_series, windows))),
        "stability.csv": Table(stability_rows(points)),
        "suppression.csv": Table(of_families),
        "distances.csv": Table(of_distances),
        "budget.csv": Table(budget_rows(all_series, families, probed)),
    }
