"""One circuit's logical error rate, in memory: the estimators of a study, without its files."""

import html
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from qecsim_qudit.analysis.curves import describe_strata, stratified_curve
from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.decoders.building import compile_decoder
from qecsim_qudit.experiments.fixed_weight import sample_strata
from qecsim_qudit.experiments.rates import (
    METHODS,
    Score,
    discarded_detectors,
    exact_score,
    labelled_detectors,
    require_method,
    score,
)
from qecsim_qudit.experiments.stopping import Rule, batch_size
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.records import FrameDetectorSampler
from qecsim_qudit.support.errors import InputError, choice, probability, shown, whole
from qecsim_qudit.support.limits import MAX_SHOTS


@dataclass(frozen=True, repr=False)
class Rate:
    """A logical error rate with its 95% interval. It is a row of ler.csv, where `low` is `ler_low`."""

    ler: float
    low: float
    high: float
    shots: int | None  # none for an exact rate; under fixed weight, of all weights together
    errors: int | None
    ler_is: str  # "measured", "exact", or "bound" if only `high` can be trusted
    decoder: str
    failed_rate: float
    approximate_rate: float
    left_out: float
    note: str = ""
    acceptance: float = 1.0  # the share of the shots that postselection kept. The rates are among those

    def __repr__(self) -> str:
        value = f"below {self.high:.3g}" if self.ler_is == "bound" else f"{self.ler:.4g}"
        how = f"95%: {self.low:.3g} to {self.high:.3g}, {self.errors} errors in {self.shots} shots"
        failed = f"; it failed on {self.failed_rate:.3g} of the shots" * bool(self.failed_rate)
        text = f"Logical error rate {value} ({'exact' if self.shots is None else how}), by {self.decoder}{failed}."
        kept = f" It is among the {self.acceptance:.4g} of the shots that were accepted." * (self.acceptance < 1)
        return f"{text}{kept} {self.note}".strip()

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>"


def logical_error_rate(
    circuit: Circuit | ErrorModel,
    decoder: str = "auto",
    shots: int = 10_000,
    seed: int | None = None,
    *,
    max_errors: int | None = None,
    relative_error: float | None = None,
    method: str = "sampled",
    postselect: str | Iterable[int | str] = (),
    **settings: Any,
) -> Rate:
    """Sample a circuit, decode it and count the errors. The arguments mean what the study keys of those names do.

    The shots are those of `compile_detector_sampler(seed)`. Other keywords are the decoder's settings.
    """
    if not isinstance(circuit, Circuit | ErrorModel):
        raise InputError(f"logical_error_rate needs a circuit, not {shown(circuit)}. Pass memory_circuit(code, ...).")
    model = circuit.error_model() if isinstance(circuit, Circuit) else circuit
    method = choice("method", method, METHODS)
    if not model.num_observables:
        raise InputError("the circuit has no LOGICAL_OBSERVABLE, so no shot can fail. Add one.")
    shots = whole("shots", shots, 1, MAX_SHOTS)
    rule = Rule(
        None if max_errors is None else whole("max_errors", max_errors, 1, MAX_SHOTS),
        None if relative_error is None else probability("relative_error", relative_error),
    )
    if rule and method != "sampled":
        raise InputError(f"a stopping rule has no effect with method '{method}'. Remove it.")
    named = labelled_detectors(circuit) if isinstance(circuit, Circuit) else {}
    dropping = discarded_detectors(model, [postselect] if isinstance(postselect, str | int) else postselect, named)
    require_method(method, model, dropping)
    frames = isinstance(circuit, Circuit) and model.approximate
    sampler = FrameDetectorSampler(cast(Circuit, circuit), seed) if frames else model.compile_sampler(seed)
    compiled = compile_decoder(decoder, model, **settings)
    name, left_out = compiled.name + f" ({compiled.method})" * bool(compiled.method), compiled.left_out
    if method == "fixed_weight":
        rng, top = np.random.default_rng(seed), model.probabilities[model.active_sites].max(initial=0, keepdims=True)
        strata = sample_strata(compiled, model, top, shots, int(rng.integers(2**63)))
        curve = stratified_curve(top, top, strata, rng)
        own = next(describe_strata(curve, top, strata))
        rate, low, high = np.ravel([curve.rate, curve.low, curve.high]).tolist()
        status, shares = "bound" if curve.bound[0] else "measured", (own.failed_rate, own.approximate_rate)
        return Rate(rate, low, high, own.shots, own.errors, status, name, *shares, left_out, own.note)
    total = exact_score(compiled, model, dropping) if method == "exact" else Score()
    for span in rule.checkpoints(0, shots, batch_size(model)) if method == "sampled" else ():
        if rule.holds(total := total + score(compiled, sampler.tally(*span), dropping)):
            break
    rate, acceptance = total.share(total.errors), total.accepted / total.shots
    more = (name, total.share(total.failed), total.share(total.approximate), left_out, "", acceptance)
    if method == "exact":
        return Rate(rate, rate, rate if acceptance else 1, None, None, "exact" if acceptance else "bound", *more)
    low, high = map(float, binomial_interval(int(total.errors), int(total.accepted))) if total.accepted else (0, 1)
    return Rate(rate, low, high, int(total.shots), int(total.errors), "measured" if total.accepted else "bound", *more)
