"""The rows of budget.csv: the shares of each point's rate, of each error per round or SUM, and of each family's 1/Λ.

Both fits are linear to first order: in the decays of a series, and in the logs of a family's rates. Each point keeps
the weight that it has in the fit of the whole, so the shares are those of the very number that the study reports.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qecsim_qudit.analysis.estimator import noisy_rounds
from qecsim_qudit.analysis.per_round import fully_mixed, rate_after
from qecsim_qudit.analysis.round_rows import RoundSeries
from qecsim_qudit.analysis.series import Point, Row, listed, shared_keys
from qecsim_qudit.analysis.shares import Limits, Probed, Slopes, midpoint_shares, share_rows, withheld_rows
from qecsim_qudit.analysis.suppression_rows import FITTED, PER_GATE, PER_SHOT, Family, family_keys, fit_points
from qecsim_qudit.experiments.pivotal import MIDPOINT, NODES

Place = tuple[int | None, float]  # of a point: the number of its curve, and its p
_FROM_FITS = (FITTED, PER_GATE)
_NO_FIT = "no shares: the error per {step} is only a bound"
_NO_LAMBDA = "no shares: Λ is not measured"
_MIXED = "no shares: a rate is as high as that of a guess"
_TOO_FEW = "no shares of 1/Λ: at half the rates, too few shots fail to measure it, so add shots"


class _Withheld(Exception):
    """There are no shares, for the reason that it gives."""


class _Budget(NamedTuple):
    of: str  # what is shared out
    keys: Row
    points: Sequence[Point]  # that it rests on
    rows: list[Row]


def _place(point: Point) -> Place:
    return point.curve, point.keys["p"]


def _notes(parts: Sequence[Probed]) -> tuple[str, ...]:
    return tuple(note for part in parts for note in part.notes)


def _per_round(parts: Sequence[Probed], weights: Sequence[float], classes: float) -> Probed:
    """The error per round whose decay is this weighted sum of the decays of some memories."""
    mixed = fully_mixed(classes)
    nodes = []
    for number in range(len(NODES)):
        rates = [part.nodes[number] for part in parts]
        if any(rate.value >= mixed for rate in rates):
            raise _Withheld(_MIXED)
        decay = Slopes.combined(weights, [rate.as_decay(mixed) for rate in rates])
        nodes.append(decay.as_rate(mixed))
    return Probed(nodes, _notes(parts))


class _Budgets:
    def __init__(self, all_series: Sequence[RoundSeries], probed: Mapping[Place, Probed]) -> None:
        self.probed = probed
        self.series_at = {_place(point): series for series in all_series for point in series.points}

    def covers(self, points: Sequence[Point]) -> bool:
        return all(_place(point) in self.probed for point in points)

    def of_point(self, point: Point) -> _Budget:
        assert point.rates is not None
        whole = Limits(point.rates.rate[0], point.rates.low[0], point.rates.high[0])
        probed = self.probed[_place(point)]
        return _Budget("ler", point.keys, [point], share_rows(probed.shares(), whole, probed.notes))

    def _fitted(self, series: RoundSeries) -> Probed:
        fit = series.fit
        if not fit.per_round > 0:
            raise _Withheld(series.length.worded(_NO_FIT))
        classes = series.points[0].classes
        assert classes is not None
        rounds = np.array([point.keys[series.length.key] for point in series.points])
        mixed = fully_mixed(classes)
        fitted_rates = rate_after(rounds + fit.extra_rounds, fit.per_round, classes)
        weights = fit.influence * (mixed - fitted_rates) / (mixed - fit.per_round)
        return _per_round([self.probed[_place(point)] for point in series.points], weights.tolist(), classes)

    def of_series(self, series: RoundSeries) -> _Budget:
        whole = Limits(series.fit.per_round, series.fit.per_round_low, series.fit.per_round_high)
        try:
            probed = self._fitted(series)
            rows = share_rows(probed.shares(), whole, probed.notes)
        except _Withheld as reason:
            rows = withheld_rows(whole, str(reason))
        keys = shared_keys(series.points, without=[series.length.key])
        return _Budget(series.length.column, keys, series.points, rows)

    def _rate_of_distance(self, point: Point, rates_are: str) -> Probed:
        if rates_are in _FROM_FITS:
            return self._fitted(self.series_at[_place(point)])
        probed = self.probed[_place(point)]
        if rates_are == PER_SHOT:
            return probed
        assert point.classes is not None
        return _per_round([probed], [1 / noisy_rounds(point.keys["rounds"], point.keys.get("ends"))], point.classes)

    def _family_rows(self, family: Family) -> list[Row]:
        used = [point for point in family.points if point.rates]
        fit = fit_points(used)
        whole = Limits(1 / fit.factor, 1 / fit.high, 1 / fit.low if fit.low else math.inf)
        try:
            if math.isnan(fit.factor):
                raise _Withheld(_NO_LAMBDA)
            parts = [self._rate_of_distance(point, family.rates_are) for point in used]
            halved = [part.nodes[MIDPOINT] for part in parts]
            if not all(rate.is_positive for rate in halved):
                raise _Withheld(_TOO_FEW)
        except _Withheld as reason:
            return withheld_rows(whole, str(reason))
        powers = -fit.influence * fit.fitted  # of each rate, in 1/Λ
        inverse_lambda = Slopes.combined(powers.tolist(), [rate.log() for rate in halved]).exp()
        return share_rows(midpoint_shares(inverse_lambda), whole, _notes(parts))

    def behind(self, family: Family) -> list[Point]:
        """The points that its Λ comes from."""
        if family.rates_are not in _FROM_FITS:
            return family.points
        return [member for point in family.points for member in self.series_at[_place(point)].points]

    def of_family(self, family: Family) -> _Budget:
        return _Budget("inverse_lambda", family_keys(family), self.behind(family), self._family_rows(family))


def _all_budgets(
    all_series: Sequence[RoundSeries], families: Sequence[Family], probed: Mapping[Place, Probed]
) -> Iterator[_Budget]:
    budgets = _Budgets(all_series, probed)
    for family in families:
        if budgets.covers(budgets.behind(family)):
            yield budgets.of_family(family)
    for series in all_series:
        if series.is_fitted and budgets.covers(series.points):
            yield budgets.of_series(series)
    for series in all_series:
        yield from (budgets.of_point(point) for point in series.points if budgets.covers([point]))


def budget_rows(
    all_series: Sequence[RoundSeries], families: Sequence[Family], probed: Mapping[Place, Probed]
) -> list[Row]:
    """Of whatever rests on `probed` points alone: the families first, then the series, then the points."""
    rows = []
    for number, budget in enumerate(_all_budgets(all_series, families, probed)):
        keys = {name: budget.keys.get(name) for name in all_series[0].points[0].keys}
        origin = {"budget": number, "curves": listed(point.curve for point in budget.points)}
        for row in budget.rows:
            note = row.pop("note")
            rows.append(keys | {"of": budget.of} | row | origin | {"note": note})
    return rows
