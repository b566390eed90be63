"""The accurate native decoder: belief propagation over Z_q, then ordered statistics on its beliefs."""

import numpy as np

from qecsim_qudit.decoders.lines import find_lines
from qecsim_qudit.decoders.ordered import OrderedStatistics
from qecsim_qudit.decoders.propagation import LANES, Propagation
from qecsim_qudit.decoders.protocol import FAILED, OK, StatusDecoder
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array

_MAX_BYTES = 2**31
# BP oscillates between equivalent corrections. Damping it, and averaging its last beliefs, keeps all of them in view.
_AVERAGED = 4
_DAMPING = 0.2
_REACH = 3.0


class BeliefOsd(StatusDecoder):
    def __init__(self, model: ErrorModel, iterations: int = 12) -> None:
        self.lines = find_lines(model, "bp")
        self._propagation = Propagation(self.lines, whole("iterations", iterations, 1, 10_000), _AVERAGED, _DAMPING)
        if self._propagation.bytes + model.num_detectors**2 > _MAX_BYTES:
            raise InputError(f"decoder 'bp' would need over {_MAX_BYTES:,} bytes for this model. Use 'uf'.")
        self._statistics = OrderedStatistics(self.lines, _REACH)

    def _solve(self, detectors: Array) -> tuple[Array, Array]:
        beliefs = self._propagation.beliefs(detectors)
        charged = beliefs.sum(axis=2)
        costs = np.log(np.maximum(1 - charged, 1e-3))[:, :, None] - np.log(np.clip(beliefs, 1e-30, 1))
        costs[:, :, 0] = 0
        return self._statistics.solve(detectors, charged, costs)

    def corrections(self, detectors: Array) -> Array:
        """The charge (shots, lines) that the decoder puts on each of `lines`."""
        starts = range(0, len(detectors), LANES)
        return np.vstack([self._solve(detectors[start : start + LANES])[0] for start in starts])

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        model = self.lines.model
        predictions = np.zeros((len(detectors), model.num_observables), np.int64)
        status = np.zeros(len(detectors), np.int8)
        for start in range(0, len(detectors), LANES):
            charges, solved = self._solve(detectors[start : start + LANES])
            predictions[start : start + LANES] = self.lines.effect(charges)[:, model.num_detectors :]
            status[start : start + LANES] = np.where(solved, OK, FAILED)
        return predictions, status
