"""The rows of suppression.csv and distances.csv: Λ and the footprint of each family, and the rates behind them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qecsim_qudit.analysis.footprint import Growth, find_growth
from qecsim_qudit.analysis.likelihood import Rates
from qecsim_qudit.analysis.round_rows import DECODERS_DIFFER, RoundSeries
from qecsim_qudit.analysis.series import EFFORT_KEYS, Point, Row, listed, series_along, shared_keys, status
from qecsim_qudit.analysis.suppression import Needed, Suppression, fit_distances
from qecsim_qudit.analysis.words import ASSUMING, ENDS, MEMORY, STABILITY, SUM

DEFAULT_TARGET = 1e-6
FITTED = "fitted"  # the values of `rates_are`
PER_GATE = "per_gate"
WITH_ENDS = "with_ends"
PER_SHOT = "per_shot"
_RATE_NOTES = {
    PER_GATE: "Λ and the target are of the error per SUM",
    WITH_ENDS: "Λ is from ler_per_round, which holds the two ends: give several values of rounds to fit those away",
    PER_SHOT: "Λ and the target are of the rate per shot",
}
_TOO_FEW = "no Λ: fewer than two distances have a rate"
_LEFT_OUT = "distances that have only a bound, or are fully mixed, are left out of Λ"
_UNFITTED = "distances with a single value of rounds are left out of Λ"
_POSTSELECTED = "Λ is among the accepted shots, and the footprint ignores that their share falls with the distance"
_NO_GROWTH_LAW = "the qudits needed are not given, since it is not known how they grow with the distance"
_KIN = "kin"  # a key of the points while they are grouped, which stands for the code's family


@dataclass(frozen=True)
class Family:
    """Points of different distances, whose rates are all of one kind."""

    points: list[Point]
    rates_are: str
    notes: tuple[str, ...] = ()


def _kin(points: Sequence[Point]) -> dict[object, object]:
    """For each name of a code, one name that it shares with all the codes that a study put in a family with it."""
    kin = {point.keys.get("code"): point.keys.get("code") for point in points}
    first_names: dict[int, object] = {}
    for point in points:
        if point.family is not None:
            name = point.keys.get("code")
            old = kin[name]
            new = kin[first_names.setdefault(point.family, name)]
            kin = {code: new if shared == old else shared for code, shared in kin.items()}
    return kin


def _by_family(points: Sequence[Point], kin: dict[object, object]) -> list[list[Point]]:
    """Each in rising distance. Their rounds are free to differ."""
    marked = []
    for point in points:
        distance = point.keys.get("distance")
        if not isinstance(distance, int) or point.experiment == STABILITY:  # whose errors rise with its size
            continue
        shared = kin[point.keys.get("code")]
        if point.experiment != MEMORY:  # its rounds are not divided out, so they have to follow one rule
            shared = (shared, point.family)
        marked.append(replace(point, keys=point.keys | {_KIN: shared}))
    families = series_along(marked, ["distance"], ["code", *EFFORT_KEYS, "rounds"])
    return [sorted(family, key=lambda point: point.keys["distance"]) for family in families]


def families_of_fits(points: Sequence[Point]) -> list[Family]:
    """From points whose rates are errors per round already."""
    return [Family(family, FITTED) for family in _by_family(points, _kin(points))]


def _unfitted_family(points: list[Point]) -> Family:
    """From one length of memory at each distance."""
    is_memory = points[0].experiment == MEMORY
    has_rounds = any(
        point.keys.get("rounds") is not None and point.keys.get("noise") != "code_capacity" for point in points
    )
    if not (is_memory and has_rounds):
        return Family(points, PER_SHOT)
    return Family([replace(point, rates=point.with_ends) for point in points], WITH_ENDS)


def _standing_for(series: RoundSeries) -> Point:
    """Its longest run, with its fit. Chains that have a fit are compared by that alone."""
    if not series.is_fitted:
        return series.points[0]
    fit = series.as_point()
    return replace(fit if fit.experiment == SUM else series.points[-1], fit=fit)


def families_of(all_series: Sequence[RoundSeries]) -> list[Family]:
    """A family takes the fitted errors per round if two of its distances have one. Else it takes its longest runs."""
    kin = _kin([point for series in all_series for point in series.points])
    longest = [_standing_for(series) for series in all_series]
    families = []
    for points in _by_family(longest, kin):
        fitted = [point.fit for point in points if point.fit]
        if fitted and fitted[0].experiment == SUM:
            families.append(Family(fitted, PER_GATE))
        elif len(fitted) > 1:
            families.append(Family(fitted, FITTED, (_UNFITTED,) if len(fitted) < len(points) else ()))
        else:
            families.append(_unfitted_family(points))
    return families


def fit_points(points: Sequence[Point], target: float | None = None) -> Suppression:
    rates_by_distance = {point.keys["distance"]: point.rates for point in points if point.rates}
    if len(rates_by_distance) < 2:
        return Suppression(notes=(_TOO_FEW,))
    return fit_distances(list(rates_by_distance), Rates.joined(list(rates_by_distance.values())), target)


def _with_limits(column: str, values: Sequence[float]) -> Row:
    return {column + end: value for end, value in zip(ENDS, values, strict=True)}


def _rate_columns(point: Point) -> Row:
    rates = point.rates
    if rates is None:
        return _with_limits("rate", [math.nan] * len(ENDS)) | {"rate_is": None}
    rate = float(rates.rate[0])
    limits = [rate, rate] if rates.exact[0] else [float(rates.low[0]), float(rates.high[0])]
    is_bound = rate == 0 and not rates.exact[0]
    return _with_limits("rate", [rate, *limits]) | {"rate_is": status([point], rate, is_bound)}


def _lambda_columns(points: Sequence[Point], fit: Suppression) -> Row:
    columns = _with_limits("lambda", [fit.factor, fit.low, fit.high])
    return columns | {"lambda_is": status(points, fit.factor, fit.is_bound)}


def _footprint_columns(needed: Needed, largest: int, growth: Growth | None) -> Row:
    """`largest` is the largest distance that was fitted."""
    distances = [needed.distance, needed.low, needed.high]
    qudits = [math.nan] * len(distances)
    if growth:
        qudits = [growth(int(distance)) if math.isfinite(distance) else distance for distance in distances]
    word = None
    if not math.isnan(needed.high):
        word = "interpolated" if needed.high <= largest else "extrapolated"
    return _with_limits("distance_needed", distances) | _with_limits("qudits_needed", qudits) | {"footprint_is": word}


def _notes(family: Family, used: Sequence[Point], fit: Suppression) -> list[str]:
    notes = [*fit.notes, *family.notes, _RATE_NOTES.get(family.rates_are, "")]
    if any(point.assumed for point in used):
        notes.insert(0, f"Λ {ASSUMING}")
    if 2 <= len(used) < len(family.points):
        notes.append(_LEFT_OUT)
    if any(point.postselected for point in used):
        notes.append(_POSTSELECTED)
    if len({point.decoder for point in used}) > 1:
        notes.append(DECODERS_DIFFER)
    return notes + [doubt for point in used for doubt in point.doubts]


def family_keys(family: Family) -> Row:
    return shared_keys(family.points, without=["distance", _KIN])


def _distance_rows(family: Family, fit: Suppression) -> list[Row]:
    """Each distance's rate, and Λ between it and the next of the same parity."""
    keys = family_keys(family)
    used = [point for point in family.points if point.rates]
    fitted = dict(zip((point.keys["distance"] for point in used), fit.fitted.tolist(), strict=False))
    rows = []
    for point in family.points:
        distance = point.keys["distance"]
        larger = [other for other in used if other.keys["distance"] > distance]
        pair = [point, *(other for other in larger if (other.keys["distance"] - distance) % 2 == 0)][:2]
        row = keys | {"distance": distance} | _rate_columns(point)
        row |= {"rates_are": family.rates_are, "fitted_rate": fitted.get(distance, math.nan), "qudits": point.qudits}
        row["next_distance"] = pair[1].keys["distance"] if point.rates and len(pair) == 2 else None
        rows.append(row | _lambda_columns(pair, fit_points(pair)))
    return rows


def suppression_rows(family: Family, target: float, growth: Growth | None = None) -> tuple[Row, list[Row]]:
    """A family's row of suppression.csv, and its rows of distances.csv."""
    keys = family_keys(family)
    used = [point for point in family.points if point.rates]
    distances = [point.keys["distance"] for point in used]
    fit = fit_points(used, target)
    notes = _notes(family, used, fit)
    if not math.isnan(fit.needed.high):
        qudits = {point.keys["distance"]: point.qudits for point in family.points if point.qudits}
        growth = growth or find_growth(keys, qudits)
        if growth is None:
            notes.append(_NO_GROWTH_LAW)

    row = keys | _lambda_columns(used, fit)
    row |= {"rates_are": family.rates_are, "distances": listed(distances), "reduced_chi2": fit.reduced_chi2}
    row["target"] = target
    row |= _footprint_columns(fit.needed, max(distances, default=0), growth)
    row["note"] = "; ".join(dict.fromkeys(filter(None, notes)))
    return row, _distance_rows(family, fit)
