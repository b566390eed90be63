"""Decoders that are not ours: plug-ins, and users' own classes. They may return anything, so each answer is checked."""

from typing import Any

import numpy as np

from qecsim_qudit.decoders.protocol import APPROXIMATE, FAILED, OK, Answers, ConfidentDecoder, StatusDecoder
from qecsim_qudit.support.errors import InputError, shown
from qecsim_qudit.support.jit import Array


class Foreign(StatusDecoder):
    """It has the defaults for whatever the decoder leaves out."""

    def __init__(self, name: str, decoder: Any, observables: int) -> None:
        if not hasattr(decoder, "decode_batch") and not hasattr(decoder, "decode_with_status"):
            raise InputError(f"decoder '{name}' gave {shown(decoder)}, where an object with decode_batch is needed.")
        self._name = name
        self._decoder = decoder
        self._observables = observables
        for attribute in ("left_out", "method", "fast", "finds_distinct"):
            if hasattr(decoder, attribute):
                setattr(self, attribute, getattr(decoder, attribute))

    def _array(self, returned: Any, kinds: str, shape: tuple[int, ...], needed: str) -> Array:
        """What was returned, if it has this shape and one of these kinds of NumPy type."""
        try:
            values = np.asarray(returned)
        except ValueError:
            described = "rows of different lengths"
        else:
            if values.shape == shape and values.dtype.kind in kinds:
                return values
            described = f"{values.dtype} {values.shape}" if values.ndim else shown(returned)
        raise InputError(f"decoder '{self._name}' returned {described}, where {needed} of shape {shape} are needed.")

    def _predictions(self, returned: Any, shots: int) -> Array:
        return self._array(returned, "iub", (shots, self._observables), "integers")

    def _pair(self, method: str, detectors: Array, second: str) -> tuple[Array, Any]:
        """The predictions that a method returns, and what it returns with them."""
        returned = getattr(self._decoder, method)(detectors)
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise InputError(f"decoder '{self._name}' must return (predictions, {second}) from {method}.")
        return self._predictions(returned[0], len(detectors)), returned[1]

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        shots = len(detectors)
        if not hasattr(self._decoder, "decode_with_status"):
            return self._predictions(self._decoder.decode_batch(detectors), shots), np.full(shots, OK)
        predictions, returned = self._pair("decode_with_status", detectors, "status")
        status = self._array(returned, "iubf", (shots,), "values of the status 0, 1 or 2")
        if not np.isin(status, (OK, APPROXIMATE, FAILED)).all():
            raise InputError(f"decoder '{self._name}' must give each shot the status 0, 1 or 2.")
        return predictions, status


class _ConfidentForeign(Foreign, ConfidentDecoder):
    def answer(self, detectors: Array, with_confidence: bool = True) -> Answers:
        shots = len(detectors)
        status: Array = np.full(shots, OK)
        if hasattr(self._decoder, "decode_with_status"):
            _, status = self.decode_with_status(detectors.copy())  # it may write on what it is given
        predictions, returned = self._pair("decode_with_confidence", detectors, "log-odds")
        confidence = self._array(returned, "iuf", (shots,), "log-odds").astype(np.float64)
        if np.isnan(confidence).any():
            raise InputError(f"decoder '{self._name}' returned NaN as a confidence. Give -inf where it has no idea.")
        return Answers(predictions, status, confidence)


def checked(name: str, decoder: Any, observables: int) -> StatusDecoder:
    """The decoder, behind checks unless its class is one of ours or extends our `ConfidentDecoder`."""
    is_ours = type(decoder).__module__.startswith(f"{__package__}.")
    if isinstance(decoder, StatusDecoder) and (is_ours or isinstance(decoder, ConfidentDecoder)):
        return decoder
    if hasattr(decoder, "decode_with_confidence") and getattr(decoder, "has_confidence", True):
        return _ConfidentForeign(name, decoder, observables)
    return Foreign(name, decoder, observables)
