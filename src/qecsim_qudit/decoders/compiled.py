"""The wrapper that every decoder is used through."""

import warnings

import numpy as np

from qecsim_qudit.algebra.digits import checked_digits
from qecsim_qudit.algebra.modular import lane_type
from qecsim_qudit.algebra.rows import distinct_rows
from qecsim_qudit.decoders.protocol import APPROXIMATE, FAILED, OK, Decoder, DecoderWarning, StatusDecoder
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

_MEMO_BYTES = 2**26  # for the syndromes that are remembered between batches
_MEMO_ROW_BYTES = 16  # what each of them is counted to take beyond its detectors


class _Foreign(StatusDecoder):
    """A plug-in, with the defaults for whatever it leaves out."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
        for name in ("left_out", "method", "fast", "finds_distinct", "decode_with_status"):
            if hasattr(decoder, name):
                setattr(self, name, getattr(decoder, name))

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        return self._decoder.decode_batch(detectors), np.full(len(detectors), OK)


class CompiledDecoder:
    """Checks the input, decodes each distinct syndrome once, and counts the shots that were not decoded as promised.

    `failed` and `approximate` count over all calls. A failed shot gets the prediction 0.
    """

    def __init__(
        self, name: str, decoder: Decoder, model: ErrorModel, offset: Array | None = None, seen: Array | None = None
    ) -> None:
        """`offset` (targets,) is what the shots have beyond those of `model`: see `inference.recentring`.

        If the shots have detectors that the model lacks, `seen` is a mask of the others.
        """
        self.name = name
        self.decoder = decoder
        self._inner = decoder if isinstance(decoder, StatusDecoder) else _Foreign(decoder)
        self.left_out = float(self._inner.left_out)
        self.method = self._inner.method
        self.failed = 0
        self.approximate = 0

        self._seen = seen
        self._offset = offset if offset is not None and offset.any() else None
        self._q = model.dimension
        self._detectors = model.num_detectors
        self._observables = model.num_observables
        self._dtype = lane_type(model.dimension)
        # An *answer* is a row of the predictions, then the status.
        self._known_syndromes = np.zeros((0, self._detectors), self._dtype)
        self._known_answers = np.zeros((0, self._observables + 1), self._dtype)

    def _check_output(self, predictions: Array, status: Array, shots: int) -> None:
        """A plug-in may return anything."""
        shape = (shots, self._observables)
        if predictions.shape != shape or predictions.dtype.kind not in "iub":
            raise InputError(
                f"decoder '{self.name}' returned {predictions.dtype} {predictions.shape}, "
                f"where integers of shape {shape} are needed."
            )
        if status.shape != (shots,) or status.min() < OK or status.max() > FAILED:
            raise InputError(f"decoder '{self.name}' must give each shot the status 0, 1 or 2.")

    def _answer(self, syndromes: Array) -> Array:
        """The decoder's answers. The offset is taken off its syndromes, and added back to its predictions."""
        if not len(syndromes):
            return self._known_answers[:0]
        if self._offset is not None:
            centred = (syndromes - self._offset[: self._detectors]) % self._q
            syndromes = centred.astype(self._dtype)
        predictions, status = map(np.asarray, self._inner.decode_with_status(syndromes))
        self._check_output(predictions, status, len(syndromes))
        shifts = predictions.astype(np.int64)
        if self._offset is not None:
            shifts[status != FAILED] += self._offset[self._detectors :]
        return np.column_stack([shifts % self._q, status]).astype(self._dtype)

    def _answer_distinct(self, syndromes: Array) -> Array:
        """As `_answer`, but the decoder gets each syndrome once, and none that is remembered from an earlier batch."""
        known = len(self._known_syndromes)
        rows = np.concatenate([self._known_syndromes, syndromes]) if known else syndromes
        # Distinct rows are numbered in order of appearance, so the known ones keep their numbers.
        examples, numbers = distinct_rows(rows)
        new_syndromes = np.take(rows, examples[known:], axis=0)
        answers = np.concatenate([self._known_answers, self._answer(new_syndromes)])
        if not self._inner.fast:
            room = _MEMO_BYTES // (rows.itemsize * self._detectors + _MEMO_ROW_BYTES)
            self._known_syndromes = np.take(rows, examples[:room], axis=0)
            self._known_answers = answers[:room]
        return np.take(answers, numbers[known:], axis=0)

    def _count_wrong(self, faults: Array) -> int:
        """On how many of these faults (faults, targets), each alone, the decoder errs or fails."""
        detectors, observables = np.hsplit(faults.astype(self._dtype), [self._detectors])
        predictions, status = self._inner.decode_with_status(np.ascontiguousarray(detectors))
        mispredicted = (predictions % self._q != observables).any(axis=1)
        return int(np.count_nonzero(mispredicted | (status == FAILED)))

    def caveat(self) -> str:
        """What to tell the user if the faults that the decoder leaves out change its answers; else nothing."""
        if not self.left_out:
            return ""
        opening = f"decoder '{self.name}' leaves out faults of summed probability {self.left_out:.3g}"
        if isinstance(self._inner, _Foreign):
            return f"{opening}, which may change its answers."
        dropped = self._inner.dropped
        if dropped is None or not len(dropped):
            return ""
        wrong = self._count_wrong(dropped)
        if not wrong:
            return ""
        tried = f"Of {len(dropped)} that were tried alone it gets {wrong} wrong, so its rate is needlessly high"
        return f"{opening}. {tried}. Use 'bp' or 'auto'."

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        """The predictions (shots, observables), and OK, APPROXIMATE or FAILED for each shot."""
        width = self._detectors if self._seen is None else len(self._seen)
        syndromes = checked_digits("detector values", detectors, width, self._q)
        if self._seen is not None:
            syndromes = syndromes.compress(self._seen, axis=1)
        answers = self._answer(syndromes) if self._inner.finds_distinct else self._answer_distinct(syndromes)
        predictions = answers[:, :-1]
        status = answers[:, -1]
        self.failed += int(np.count_nonzero(status == FAILED))
        self.approximate += int(np.count_nonzero(status == APPROXIMATE))
        return predictions, status

    def decode_batch(self, detectors: Array) -> Array:
        """The predicted shifts (shots, observables) for detector shifts (shots, detectors)."""
        predictions, status = self.decode_with_status(detectors)
        if (status == FAILED).any():
            warnings.warn(
                f"decoder '{self.name}' found no correction for some shots and predicted 0; `failed` counts them.",
                DecoderWarning,
                stacklevel=2,
            )
        return np.ascontiguousarray(predictions)
