"""The wrapper that every decoder is used through."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qecsim_qudit.algebra.digits import checked_digits
from qecsim_qudit.algebra.modular import lane_type
from qecsim_qudit.algebra.rows import distinct_rows
from qecsim_qudit.decoders.foreign import Foreign, checked
from qecsim_qudit.decoders.protocol import (
    APPROXIMATE,
    FAILED,
    Answers,
    ConfidentDecoder,
    Decoder,
    DecoderWarning,
)
from qecsim_qudit.inference.hidden import hidden_probability
from qecsim_qudit.inference.lines import MAX_LINE_DIMENSION
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

if TYPE_CHECKING:
    from qecsim_qudit.decoders.correction import Fault, FaultFinder

_MEMO_BYTES = 2**26  # for the syndromes that are remembered between batches
_MEMO_ROW_BYTES = 32  # what each of them is counted to take beyond its detectors


@dataclass(frozen=True)
class View:
    """How whole shots differ from those of the model that a decoder was built on. See `inference.recentring`."""

    seen: Array | None = None  # a mask of the detectors that the model has
    offset: Array | None = None  # (targets,) what every shot has beyond the model's
    herald_offsets: Any = None  # CSR (detectors, targets): what each lit herald adds


@dataclass
class _Memo:
    syndromes: Array
    answers: Answers


class CompiledDecoder:
    """Checks the input, decodes each distinct syndrome once, and counts the shots that were not decoded as promised.

    `failed` and `approximate` count over all calls. A failed shot gets the prediction 0.
    """

    def __init__(
        self,
        name: str,
        decoder: Decoder,
        model: ErrorModel,
        view: View | None = None,
        whole_model: ErrorModel | None = None,
    ) -> None:
        """The decoder was built on `model`. With a `view`, the shots are those of `whole_model`."""
        self.name = name
        self.decoder = decoder
        self._inner = checked(name, decoder, model.num_observables)
        self.left_out = float(self._inner.left_out)
        self.method = self._inner.method
        self.revision = ""
        self.failed = 0
        self.approximate = 0

        self._view = view or View()
        self._model = model
        self._whole_model = whole_model or model
        self._q = model.dimension
        self._detectors = model.num_detectors
        self._observables = model.num_observables
        self._dtype = lane_type(model.dimension)
        self._memos: dict[bool, _Memo] = {}  # by whether they hold the confidence

    @property
    def has_confidence(self) -> bool:
        """Whether `decode_with_confidence` works."""
        return isinstance(self._inner, ConfidentDecoder)

    def require_confidence(self) -> None:
        """Raise an InputError, unless `has_confidence`."""
        if not self.has_confidence:
            raise InputError(
                f"decoder '{self.name}' does not know how sure it is. Use 'auto', 'ml', 'bp', 'correlated' or 'uf'."
            )

    @cached_property
    def _hidden_odds(self) -> float:
        probability = min(hidden_probability(self._model), 0.5)
        return probability / (1 - probability)

    def _ask(self, syndromes: Array, with_confidence: bool) -> Answers:
        if with_confidence:
            assert isinstance(self._inner, ConfidentDecoder)
            predictions, status, confidence = self._inner.answer(syndromes)
            if not self._inner.counts_hidden_faults and self._hidden_odds:
                confidence = -np.logaddexp(-confidence, np.log(self._hidden_odds))
        else:
            predictions, status = self._inner.decode_with_status(syndromes)
            confidence = np.zeros(len(syndromes))
        return Answers(predictions.astype(np.int64), status, confidence)

    def _offsets(self, syndromes: Array) -> Array | None:
        """(shots, targets), or one row for all."""
        offset, by_herald = self._view.offset, self._view.herald_offsets
        if by_herald is None:
            return None if offset is None else offset[None]
        return np.asarray((syndromes != 0) @ by_herald + (0 if offset is None else offset))

    def _answer(self, syndromes: Array, with_confidence: bool) -> Answers:
        """The decoder's answers. Any offset is taken off its syndromes, and added back to its predictions."""
        offsets = self._offsets(syndromes)
        if offsets is not None:
            syndromes = ((syndromes - offsets[:, : self._detectors]) % self._q).astype(self._dtype)
        answers = self._ask(syndromes, with_confidence) if len(syndromes) else Answers.blank(0, self._observables)
        shifts = answers.predictions if offsets is None else answers.predictions + offsets[:, self._detectors :]
        failed = answers.status == FAILED
        if offsets is not None:
            shifts[failed] = answers.predictions[failed]
        return Answers(
            predictions=(shifts % self._q).astype(self._dtype),
            status=answers.status.astype(self._dtype),
            confidence=np.where(failed, -np.inf, answers.confidence),
        )

    def _answer_distinct(self, syndromes: Array, with_confidence: bool) -> Answers:
        """As `_answer`, but the decoder gets each syndrome once, and none that is remembered from an earlier batch."""
        memo = self._memos.get(with_confidence)
        known = len(memo.syndromes) if memo else 0
        rows = np.concatenate([memo.syndromes, syndromes]) if memo else syndromes
        # Distinct rows are numbered in order of appearance, so the known ones keep their numbers.
        examples, numbers = distinct_rows(rows)
        answers = self._answer(np.take(rows, examples[known:], axis=0), with_confidence)
        if memo:
            answers = Answers(*map(np.concatenate, zip(memo.answers, answers, strict=True)))
        if not self._inner.fast:
            room = _MEMO_BYTES // (rows.itemsize * self._detectors + _MEMO_ROW_BYTES)
            kept = Answers(*(column[:room] for column in answers))
            self._memos[with_confidence] = _Memo(np.take(rows, examples[:room], axis=0), kept)
        return Answers(*(np.take(column, numbers[known:], axis=0) for column in answers))

    def _count_wrong(self, faults: Array) -> int:
        """On how many of these faults (faults, targets), each alone, the decoder errs or fails."""
        detectors, observables = np.hsplit(faults.astype(self._dtype), [self._detectors])
        predictions, status = self._inner.decode_with_status(np.ascontiguousarray(detectors))
        mispredicted = (predictions % self._q != observables).any(axis=1)
        return int(np.count_nonzero(mispredicted | (status == FAILED)))

    def caveat(self) -> str:
        """What to tell the user of what the decoder makes no use of, if that changes its answers."""
        unused = f"decoder '{self.name}' {self._inner.warning}. Use 'bp' or 'auto'." if self._inner.warning else ""
        return f"{self._left_out_caveat()} {unused}".strip()

    def _left_out_caveat(self) -> str:
        if not self.left_out:
            return ""
        opening = f"decoder '{self.name}' leaves out faults of summed probability {self.left_out:.3g}"
        if isinstance(self._inner, Foreign):
            return f"{opening}, which may change its answers."
        dropped = self._inner.dropped
        if dropped is None or not len(dropped):
            return ""
        wrong = self._count_wrong(dropped)
        if not wrong:
            return ""
        tried = f"Of {len(dropped)} that were tried alone it gets {wrong} wrong, so its rate is needlessly high"
        return f"{opening}. {tried}. Use 'bp' or 'auto'."

    def answer(self, detectors: Array, with_confidence: bool = True) -> Answers:
        """The predictions, status and confidence of each shot. Without `with_confidence`, the last is not sought."""
        if with_confidence:
            self.require_confidence()
        seen = self._view.seen
        syndromes = checked_digits(
            "detector values", detectors, self._detectors if seen is None else len(seen), self._q
        )
        if seen is not None:
            syndromes = syndromes.compress(seen, axis=1)
        answer = self._answer if self._inner.finds_distinct else self._answer_distinct
        answers = answer(syndromes, with_confidence)
        self.failed += int(np.count_nonzero(answers.status == FAILED))
        self.approximate += int(np.count_nonzero(answers.status == APPROXIMATE))
        return answers

    def _answer_aloud(self, detectors: Array, with_confidence: bool) -> Answers:
        answers = self.answer(detectors, with_confidence)
        if (answers.status == FAILED).any():
            warnings.warn(
                f"decoder '{self.name}' found no correction for some shots and predicted 0; `failed` counts them.",
                DecoderWarning,
                stacklevel=3,
            )
        return answers

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        """The predictions (shots, observables), and OK, APPROXIMATE or FAILED for each shot."""
        predictions, status, _ = self.answer(detectors, with_confidence=False)
        return predictions, status

    def decode_batch(self, detectors: Array) -> Array:
        """The predicted shifts (shots, observables) for detector shifts (shots, detectors)."""
        return self._answer_aloud(detectors, with_confidence=False).predictions

    def decode_with_confidence(self, detectors: Array) -> tuple[Array, Array]:
        """The predictions of `decode_batch`, and for each shot the natural log of the odds that they are all right.

        Larger is surer. It is exact for exact `ml`, and else an estimate. A failed shot has -inf.
        """
        predictions, _, confidence = self._answer_aloud(detectors, with_confidence=True)
        return predictions, confidence

    @cached_property
    def _fault_finder(self) -> "FaultFinder":
        from qecsim_qudit.decoders.correction import FaultFinder

        return FaultFinder(self._whole_model)

    def correction(self, detectors: Array) -> tuple["Fault", ...]:
        """Likely faults that give the detector shifts (detectors,) of one shot, and this decoder's prediction for it.

        It raises an InputError if the decoder fails on the shot, or if no such faults are found.
        """
        shot = np.asarray(detectors)
        if shot.ndim != 1:
            raise InputError(f"correction takes one shot, such as detectors[0], and not the shape {shot.shape}.")
        predictions, status = self.decode_with_status(shot[None])
        if status[0] == FAILED:
            raise InputError(f"decoder '{self.name}' failed on this shot, so it has no correction.")
        faults = self._fault_finder.find(np.append(shot, predictions[0]).astype(np.int64))
        if faults is None:
            reason = "The circuit's noise may have none that do."
            if self._q > MAX_LINE_DIMENSION:
                reason = f"Above dimension {MAX_LINE_DIMENSION}, only single faults are sought."
            raise InputError(
                f"no faults were found that give this shot and the prediction {predictions[0].tolist()} "
                f"of decoder '{self.name}'. {reason}"
            )
        return faults
