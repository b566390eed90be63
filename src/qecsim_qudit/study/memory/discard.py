"""The rows of discard.csv: a point's rate among the shots that its decoder is surest of."""

from collections.abc import Iterator
from typing import Any

from qecsim_qudit.analysis.intervals import binomial_interval
from qecsim_qudit.experiments.discarding import Kept
from qecsim_qudit.study.memory.sampled import SampledPoint
from qecsim_qudit.study.store import Store

_FEW_ERRORS = 10
_NONE_ACCEPTED = "Postselection left no shot to discard."
_TIED = "Less than half of the share asked for was discarded, since shots of equal confidence stay together."
_FEW_LEFT = f"Fewer than {_FEW_ERRORS} errors are left after discarding, so some intervals in discard.csv are wide."
_ADD_SHOTS = "Add shots."
_TIGHTEN_RULE = "A stopping rule counts the errors of all shots, kept or not: ask it for more, or add shots."


def _note(point: SampledPoint, share: float, kept: Kept) -> str:
    if not kept.shots:
        return _NONE_ACCEPTED
    sentences = []
    asked_shots = int(share * (kept.shots + kept.discards))
    if kept.discards < asked_shots / 2:
        sentences.append(_TIED)
    if kept.discards and kept.errors < _FEW_ERRORS:
        sentences += [_FEW_LEFT, _TIGHTEN_RULE if point.rule else _ADD_SHOTS]
    return " ".join(sentences)


def discard_rows(point: SampledPoint, store: Store) -> Iterator[dict[str, Any]]:
    """One for each share, without the keys of the curve. Shares are of the shots that postselection accepts."""
    histogram = point.histogram(store)
    for share in point.discard:
        kept = histogram.kept(share)
        low, high = binomial_interval(kept.errors, kept.shots)
        yield {
            "p": point.p,
            "discard": share,
            "discarded": kept.discards / max(1, kept.shots + kept.discards),
            "confidence_cut": kept.cut,
            "kept": kept.shots,
            "errors": kept.errors,
            "ler": kept.errors / max(1, kept.shots),
            "ler_low": float(low),
            "ler_high": float(high),
            "ler_is": "measured" if kept.errors else "bound",
            "note": _note(point, share, kept),
        }
