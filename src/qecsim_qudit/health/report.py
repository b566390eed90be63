"""The health report: its findings in words, and its page."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qecsim_qudit.algebra.digits import checked_digits
from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.analysis.style import styled
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.health.correlations import Correlation
from qecsim_qudit.health.examination import Examination, examine
from qecsim_qudit.health.figures import correlation_figure, drift_figure, firing_figure
from qecsim_qudit.health.suspects import FAR, LEAST_FACTOR, Kind, Suspect
from qecsim_qudit.learning.learner import model_of
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support import pages
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.files import StrPath

_LISTED = 8
_MOST_ROWS = 2000
_TITLE = "Health report"


def _first_few(items: Sequence[object]) -> list[str]:
    lines = [str(item) for item in items[:_LISTED]]
    if len(items) > _LISTED:
        lines.append(f"And {len(items) - _LISTED:,} more.")
    return lines


@dataclass(frozen=True, repr=False)
class Health:
    """What measured shots say of their model. Printed, it gives the findings."""

    _examination: Examination
    title: str = _TITLE

    @property
    def suspects(self) -> list[Suspect]:
        """The parts of the device that stand out, the surest first. Each has `qudits`, `name`, `given` and `fitted`."""
        return self._examination.suspects

    @property
    def kinds(self) -> list[Kind]:
        """The kinds of part that are off as a whole, such as all readouts. Each has `name`, `factor` and `fitted`."""
        return self._examination.kinds

    @property
    def correlations(self) -> list[Correlation]:
        """The pairs of places that fire together though they share no noise site, the surest first."""
        return self._examination.correlations

    @property
    def drifts(self) -> bool:
        """Whether the firing rate, of all detectors or at some place, changes through the shots by more than chance."""
        return self._examination.drift is not None and bool(self._examination.drift.drifting)

    @cached_property
    def model(self) -> ErrorModel:
        """That of `learn_model`."""
        return self._examination.learned.model()

    @cached_property
    def detectors(self) -> pd.DataFrame:
        """A row for each detector: its place and round, and its firing rate with a 95% interval, beside the model's."""
        examination = self._examination
        places = examination.places
        low, high = binomial_interval(np.round(examination.measured * examination.shots), examination.shots)
        columns = {
            "detector": np.arange(len(low)),
            "place": places.of_detector,
            "at": [places.names[place] for place in places.of_detector.tolist()],
            "round": places.rounds,
            "measured": examination.measured,
            "measured_low": low,
            "measured_high": high,
            "model": examination.modelled,
        }
        return pd.DataFrame(columns)

    def _on_rates(self) -> list[str]:
        examination = self._examination
        counted = examination.places.counted
        measured = examination.measured[counted].mean()
        modelled = examination.modelled[counted].mean()
        lines = [
            f"In {examination.shots:,} shots a detector fires with {measured:.3g} on average, "
            f"and with {modelled:.3g} under the given rates."
        ]
        if not counted.all():
            lines[0] += " That leaves out the heralds."
        typical = examination.typical
        if not examination.doubt and not 1 / FAR < typical < FAR:
            lines.append(f"A typical part has {typical:.2g} times its given rate. Parts are blamed only beyond that.")
        return lines + [str(kind) for kind in self.kinds if kind.factor < LEAST_FACTOR]

    def _on_blame(self) -> list[str]:
        if doubt := self._examination.doubt:
            return [f"No blame was sought: {doubt}"]
        of_kinds = [str(kind) for kind in self.kinds if kind.factor >= LEAST_FACTOR]
        if self.suspects:
            return of_kinds + _first_few(self.suspects)
        none_stands_out = f"no part is surely {LEAST_FACTOR:g} times as noisy as others of its kind."
        return [*of_kinds, f"Beyond that, {none_stands_out}" if of_kinds else f"Nothing is to blame: {none_stands_out}"]

    def _on_drift(self) -> list[str]:
        drift = self._examination.drift
        if drift is None:
            return ["It was not sought."]
        names = [*self._examination.places.names, "all detectors together"]
        lines = []
        for column in drift.drifting:
            rates = drift.rates[:, column]
            busiest = int(rates.argmax())
            shots = f"shots {drift.edges[busiest]:,} to {drift.edges[busiest + 1] - 1:,}"
            lines.append(f"{names[column]}: from {rates.min():.3g} to {rates.max():.3g}, which is in {shots}.")
        return _first_few(lines) or ["None was found."]

    def _findings(self) -> dict[str, list[str]]:
        findings = {
            "Firing rates": self._on_rates(),
            "Most likely to blame": self._on_blame(),
            "Correlations that the model lacks": _first_few(self.correlations) or ["None was found."],
            "Drift": self._on_drift(),
            "Caveats": self._examination.caveats,
        }
        return {heading: lines for heading, lines in findings.items() if lines}

    def __repr__(self) -> str:
        lines = []
        for heading, findings in self._findings().items():
            lines += [heading, *(f"  {finding}" for finding in findings)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return "".join(
            pages.element("h3", name) + pages.listing("ul", lines) for name, lines in self._findings().items()
        )

    def _figures(self) -> str:
        examination = self._examination
        firing = (
            f"The model's rates are from {examination.simulated_shots:,} simulated shots. "
            "The table below says where each place is. Grey cells have no detector."
        )
        pairs = "In the model these pairs are independent, and red ones are not. Grey pairs share a site."
        with styled():
            parts = [pages.picture(firing_figure(examination).png(), "Firing rates", firing)]
            parts.append(pages.picture(correlation_figure(examination).png(), "Correlations", pairs))
            if examination.drift:
                figure = drift_figure(examination.drift, examination.places.names)
                parts.append(pages.picture(figure.png(), "Drift", "Blocks of shots, with 95% intervals."))
        return "".join(parts)

    def _table(self) -> str:
        table = self.detectors
        link = pages.download("detectors.csv", table.to_csv(index=False, float_format="%.6g").encode(), "text/csv")
        shown = table.head(_MOST_ROWS).map(lambda cell: f"{cell:.3g}" if isinstance(cell, float) else str(cell))
        cut = f" The first {_MOST_ROWS:,} of {len(table):,} are shown." if len(table) > _MOST_ROWS else ""
        body = f"<p>{link}.{cut}</p>{pages.grid(shown.to_dict('records'), list(table.columns))}"
        return pages.details("Each detector's firing rate", body)

    def write(self, path: StrPath) -> Path:
        """Write the report as one HTML page, and return its path."""
        findings = f'<div class="findings"><div>{self._repr_html_()}</div></div>'
        body = pages.element("h1", self.title) + findings + self._figures() + self._table()
        return pages.write_page(Path(path), self.title, body)


def health_report(circuit: Circuit | ErrorModel, detectors: Any, path: StrPath | None = None) -> Health:
    """Compare detector shifts (shots, detectors), in the order in which they were taken, with a noisy circuit.

    With `path`, the report is also written there as one HTML page. A model does in place of the circuit, but can name
    no qudit that it does not know.
    """
    model = model_of(circuit, "health_report")
    shots = checked_digits("detector values", detectors, model.num_detectors, model.dimension)
    if not len(shots):
        raise InputError("health_report needs some shots.")
    examination = examine(circuit, model, shots)
    if examination.doubt:
        warnings.warn(examination.doubt, stacklevel=2)
    health = Health(examination)
    if path is not None:
        health.write(path)
    return health
