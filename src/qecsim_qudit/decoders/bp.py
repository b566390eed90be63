"""The accurate native decoder: belief propagation over Z_q, then ordered statistics on its beliefs."""

import os

import numpy as np

from qecsim_qudit.decoders.lines import find_lines
from qecsim_qudit.decoders.ordered import OrderedStatistics
from qecsim_qudit.decoders.propagation import LANES, Propagation
from qecsim_qudit.decoders.protocol import FAILED, OK, StatusDecoder
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array

_MAX_BYTES = 2**31


class BeliefOsd(StatusDecoder):
    def __init__(self, model: ErrorModel, iterations: int = 12, av=4, damp=0.2, reach=3.0, mix=0.0, odds=0) -> None:
        self.lines = find_lines(model, "bp")
        self._propagation = Propagation(self.lines, whole("iterations", iterations, 1, 10_000), av, damp)
        if self._propagation.bytes + model.num_detectors**2 > _MAX_BYTES:
            raise InputError(f"decoder 'bp' would need over {_MAX_BYTES:,} bytes for this model. Use 'uf'.")
        self._statistics = OrderedStatistics(self.lines, reach)
        self.mix, self.odds = mix, odds
        p = self.lines.probabilities
        self.prior = np.log((1 - p) * (model.dimension - 1) / p).astype(np.float32)

    def _solve(self, detectors: Array) -> tuple[Array, Array]:
        beliefs = self._propagation.beliefs(detectors)
        ranking = beliefs.sum(axis=2)
        costs = -np.log(np.clip(beliefs, 1e-30, 1))
        if self.odds:
            costs += np.log(np.maximum(1 - ranking, 1e-3))[:, :, None]
        costs = (1 - self.mix) * costs + self.mix * self.prior[:, None]
        costs[:, :, 0] = 0
        return self._statistics.solve(detectors, ranking, costs)

    def corrections(self, detectors: Array) -> Array:
        """The charge (shots, lines) that the decoder puts on each of `lines`."""
        return np.vstack([self._solve(detectors[start : start + LANES])[0] for start in range(0, len(detectors), LANES)])

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        model = self.lines.model
        predictions, status = np.zeros((len(detectors), model.num_observables), np.int64), np.zeros(len(detectors), np.int8)
        for start in range(0, len(detectors), LANES):
            charges, solved = self._solve(detectors[start : start + LANES])
            predictions[start : start + LANES] = self.lines.effect(charges)[:, model.num_detectors :]
            status[start : start + LANES] = np.where(solved, OK, FAILED)
        return predictions, status
