"""What a decoder provides, and the wrapper that every decoder is used through."""

import warnings
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from qecsim_qudit.algebra.modular import lane_type
from qecsim_qudit.algebra.rows import distinct_rows
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

# How a syndrome was decoded. An approximate answer is one where the decoder fell short of what its name promises.
OK, APPROXIMATE, FAILED = range(3)
_MEMO_BYTES = 2**26
MOST_PROBES = 200
_Item = TypeVar("_Item")


class DecoderWarning(UserWarning):
    """A decoder is unsuited to the model, or failed on some shots."""


class Decoder(Protocol):
    """A decoder is built from an error model and its settings, and has this one method.

    It may also have `decode_with_status`, which adds OK, APPROXIMATE or FAILED for each shot; `left_out`, the summed
    probability of the faults it does not represent; `method`, a few words on how it works on this model; and
    `fast = True` if remembering its answers between batches would cost more than it saves.
    """

    def decode_batch(self, detectors: Array) -> Array:
        """The predicted shifts (shots, observables) for detector shifts (shots, detectors)."""
        ...


class StatusDecoder:
    """A base for decoders that report a status for each shot."""

    left_out = 0.0
    method = ""
    fast = False
    dropped: Array | None = None  # (faults, targets): some of those left out, to try the decoder on

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        raise NotImplementedError

    def decode_batch(self, detectors: Array) -> Array:
        return self.decode_with_status(detectors)[0]


def spread(items: Sequence[_Item]) -> Sequence[_Item]:
    """At most MOST_PROBES of the items, evenly spaced."""
    return items[:: 1 + len(items) // MOST_PROBES]


def decode_each(detectors: Array, observables: int, decode: Callable[[Array], Array | None]) -> tuple[Array, Array]:
    """Decode shot by shot with a function that returns None where it fails."""
    predictions, status = np.zeros((len(detectors), observables), np.int64), np.zeros(len(detectors), np.int8)
    for shot in np.flatnonzero(detectors.any(axis=1)).tolist():
        prediction = decode(detectors[shot])
        if prediction is None:
            status[shot] = FAILED
        else:
            predictions[shot] = prediction
    return predictions, status


class CompiledDecoder:
    """Checks the input, decodes each distinct syndrome once, and counts the shots that were not decoded as promised.

    `failed` and `approximate` count over all calls. A failed shot gets the prediction 0.
    """

    def __init__(self, name: str, decoder: Decoder, model: ErrorModel, offset: Array | None = None) -> None:
        """`offset` (targets,) is what the shots have beyond those of `model`: see `model.recentring`."""
        self.name, self.decoder, self._offset = name, decoder, offset if offset is not None and offset.any() else None
        self.left_out: float = getattr(decoder, "left_out", 0.0)
        self.method: str = getattr(decoder, "method", "")
        self.failed = self.approximate = 0
        self._q, self._detectors, self._observables = model.dimension, model.num_detectors, model.num_observables
        self._dtype = lane_type(model.dimension)
        self._known = np.zeros((0, self._detectors), self._dtype)
        self._answers = np.zeros((0, self._observables + 1), self._dtype)

    def _checked(self, detectors: Array) -> Array:
        detectors = np.asarray(detectors)
        if detectors.ndim != 2 or detectors.shape[1] != self._detectors or detectors.dtype.kind not in "iub":
            raise InputError(
                f"the decoder needs integers of shape (shots, {self._detectors}), "
                f"not {detectors.dtype} {detectors.shape}."
            )
        if detectors.size and (detectors.min() < 0 or detectors.max() >= self._q):
            raise InputError(f"detector values must be from 0 to {self._q - 1}. Reduce them mod {self._q}.")
        return detectors.astype(self._dtype, copy=False)

    def _decode(self, syndromes: Array) -> Array:
        """Rows of the predictions, then the status."""
        if not len(syndromes):
            return self._answers[:0]
        known: Array = np.zeros(self._observables, np.int64)
        if self._offset is not None:
            syndromes = ((syndromes - self._offset[: self._detectors]) % self._q).astype(self._dtype)
            known = self._offset[self._detectors :]
        if hasattr(self.decoder, "decode_with_status"):
            predictions, status = self.decoder.decode_with_status(syndromes)
        else:
            predictions, status = np.asarray(self.decoder.decode_batch(syndromes)), np.zeros(len(syndromes), np.int8)
        if predictions.shape != (len(syndromes), self._observables) or predictions.dtype.kind not in "iub":
            raise InputError(
                f"decoder '{self.name}' returned {predictions.dtype} {predictions.shape}, "
                f"where integers of shape {(len(syndromes), self._observables)} are needed."
            )
        shifts = predictions.astype(np.int64) + np.outer(status != FAILED, known)
        return np.column_stack([shifts % self._q, status]).astype(self._dtype)

    def caveat(self) -> str:
        """What to tell the user if the faults that the decoder leaves out change its answers; else nothing."""
        if not self.left_out:
            return ""
        opening = f"decoder '{self.name}' leaves out faults of summed probability {self.left_out:.3g}"
        if not isinstance(self.decoder, StatusDecoder):
            return f"{opening}, which may change its answers."
        if self.decoder.dropped is None or not len(self.decoder.dropped):
            return ""
        detectors, observables = np.hsplit(self.decoder.dropped.astype(self._dtype), [self._detectors])
        predictions, status = self.decoder.decode_with_status(np.ascontiguousarray(detectors))
        wrong = np.count_nonzero((predictions % self._q != observables).any(axis=1) | (status == FAILED))
        tried = f"Of {len(detectors)} that were tried alone it gets {wrong} wrong, so its rate is needlessly high"
        return f"{opening}. {tried}. Use 'bp' or 'auto'." if wrong else ""

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        """The predictions (shots, observables), and OK, APPROXIMATE or FAILED for each shot."""
        detectors = self._checked(detectors)
        if getattr(self.decoder, "finds_distinct", False):
            answers = self._decode(detectors)
        else:
            known = len(self._known)
            rows = np.concatenate([self._known, detectors]) if known else detectors
            first, inverse = distinct_rows(rows)
            table = np.concatenate([self._answers, self._decode(np.take(rows, first[known:], axis=0))])
            answers = np.take(table, inverse[known:], axis=0)
            if not getattr(self.decoder, "fast", False):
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
