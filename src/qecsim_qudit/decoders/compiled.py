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

_MEMO_BYTES = 2**26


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
        self._seen = seen
        self.name, self.decoder, self._offset = name, decoder, offset if offset is not None and offset.any() else None
        self._inner = decoder if isinstance(decoder, StatusDecoder) else _Foreign(decoder)
        self.left_out, self.method = float(self._inner.left_out), self._inner.method
        self.failed = self.approximate = 0
        self._q, self._detectors, self._observables = model.dimension, model.num_detectors, model.num_observables
        self._dtype = lane_type(model.dimension)
        self._known = np.zeros((0, self._detectors), self._dtype)
        self._answers = np.zeros((0, self._observables + 1), self._dtype)

    def _decode(self, syndromes: Array) -> Array:
        """Rows of the predictions, then the status."""
        if not len(syndromes):
            return self._answers[:0]
        known: Array = np.zeros(self._observables, np.int64)
        if self._offset is not None:
            syndromes = ((syndromes - self._offset[: self._detectors]) % self._q).astype(self._dtype)
            known = self._offset[self._detectors :]
        predictions, status = map(np.asarray, self._inner.decode_with_status(syndromes))
        if predictions.shape != (len(syndromes), self._observables) or predictions.dtype.kind not in "iub":
            raise InputError(
                f"decoder '{self.name}' returned {predictions.dtype} {predictions.shape}, "
                f"where integers of shape {(len(syndromes), self._observables)} are needed."
            )
        if status.shape != (len(syndromes),) or status.min() < OK or status.max() > FAILED:
            raise InputError(f"decoder '{self.name}' must give each shot the status 0, 1 or 2.")
        shifts = predictions.astype(np.int64) + np.outer(status != FAILED, known)
        return np.column_stack([shifts % self._q, status]).astype(self._dtype)

    def caveat(self) -> str:
        """What to tell the user if the faults that the decoder leaves out change its answers; else nothing."""
        if not self.left_out:
            return ""
        opening = f"decoder '{self.name}' leaves out faults of summed probability {self.left_out:.3g}"
        if isinstance(self._inner, _Foreign):
            return f"{opening}, which may change its answers."
        if self._inner.dropped is None or not len(self._inner.dropped):
            return ""
        detectors, observables = np.hsplit(self._inner.dropped.astype(self._dtype), [self._detectors])
        predictions, status = self._inner.decode_with_status(np.ascontiguousarray(detectors))
        wrong = np.count_nonzero((predictions % self._q != observables).any(axis=1) | (status == FAILED))
        tried = f"Of {len(detectors)} that were tried alone it gets {wrong} wrong, so its rate is needlessly high"
        return f"{opening}. {tried}. Use 'bp' or 'auto'." if wrong else ""

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        """The predictions (shots, observables), and OK, APPROXIMATE or FAILED for each shot."""
        width = self._detectors if self._seen is None else len(self._seen)
        detectors = checked_digits("detector values", detectors, width, self._q)
        detectors = detectors if self._seen is None else detectors.compress(self._seen, axis=1)
        if self._inner.finds_distinct:
            answers = self._decode(detectors)
        else:
            known = len(self._known)
            rows = np.concatenate([self._known, detectors]) if known else detectors
            first, inverse = distinct_rows(rows)
            table = np.concatenate([self._answers, self._decode(np.take(rows, first[known:], axis=0))])
            answers = np.take(table, inverse[known:], axis=0)
            if not self._inner.fast:
                kept = first[: _MEMO_BYTES // (rows.itemsize * self._detectors + 16)]
                self._known, self._answers = np.take(rows, kept, axis=0), table[: len(kept)]
        status = answers[:, -1]
        self.failed += int(np.count_nonzero(status == FAILED))
        self.approximate += int(np.count_nonzero(status == APPROXIMATE))
        return answers[:, :-1], status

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
