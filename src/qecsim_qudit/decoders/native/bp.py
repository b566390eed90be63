"""The accurate native decoder: belief propagation over Z_q, then ordered statistics on its beliefs."""

import numpy as np

from qecsim_qudit.decoders.native.lines import find_lines
from qecsim_qudit.decoders.native.ordered import OrderedStatistics
from qecsim_qudit.decoders.native.propagation import LANES, Propagation
from qecsim_qudit.decoders.native.singles import SingleFaults
from qecsim_qudit.decoders.protocol import FAILED, OK, Declaration, StatusDecoder, Suitability
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError, whole
from qecsim_qudit.support.jit import Array

_MAX_BYTES = 2**31
# BP oscillates between equivalent corrections. Damping it, and averaging its last beliefs, keeps all of them in view.
_AVERAGED = 2
_DAMPING = 0.1
_REACH = 3.0
_PRACTICAL_SIZE = 10_000  # detectors times dimension: some 20 ms a shot


class BeliefOsd(StatusDecoder):
    def __init__(self, model: ErrorModel, iterations: int = 12) -> None:
        iterations, room = whole("iterations", iterations, 1, 10_000), _MAX_BYTES - model.num_detectors**2
        too_large = InputError(
            f"decoder 'bp' would need over {_MAX_BYTES:,} bytes for this model. Use fewer rounds, or 'uf'."
        )
        if room <= 0:
            raise too_large
        self.lines = find_lines(model, "bp")
        self._propagation = Propagation(self.lines, iterations, _AVERAGED, _DAMPING, room)
        if not self._propagation.lanes:
            raise too_large
        self._statistics = OrderedStatistics(self.lines, _REACH)
        self._singles = SingleFaults(self.lines)

    def _solve(self, detectors: Array) -> tuple[Array, Array]:
        charges = np.zeros((len(detectors), len(self.lines.probabilities)), np.int32)
        solved = self._singles.solve(detectors, charges)
        rest = np.flatnonzero(~solved)
        for start in range(0, len(rest), self._propagation.lanes):
            shots = rest[start : start + self._propagation.lanes]
            beliefs, priors = self._propagation.beliefs(detectors[shots])
            charged = beliefs.sum(axis=2)
            # A charge costs its log-odds under the belief and under the prior. The belief alone fails more often.
            odds = np.clip(beliefs, 1e-20, 1) * priors / (np.maximum(1 - charged, 1e-3)[:, :, None] * priors[:, :, :1])
            odds[:, :, 0] = 1
            charges[shots], solved[shots] = self._statistics.solve(detectors[shots], charged, -np.log(odds))
        return charges, solved

    def corrections(self, detectors: Array) -> Array:
        """The charge (shots, lines) that the decoder puts on each of `lines`."""
        return self._solve(detectors)[0]

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        model = self.lines.model
        predictions = np.zeros((len(detectors), model.num_observables), np.int64)
        status = np.zeros(len(detectors), np.int8)
        step = LANES * max(1, 2**16 // max(1, len(self.lines.probabilities)))
        for start in range(0, len(detectors), step):
            charges, solved = self._solve(detectors[start : start + step])
            predictions[start : start + step] = self.lines.effect(charges)[:, model.num_detectors :]
            status[start : start + step] = np.where(solved, OK, FAILED)
        return predictions, status


def _suits(model: ErrorModel) -> Suitability:
    return Suitability.PRACTICAL if model.num_detectors * model.dimension <= _PRACTICAL_SIZE else Suitability.SLOW


BP = Declaration(
    BeliefOsd, "Belief propagation over Z_q, then ordered statistics: accurate, for any model", revision=1, suits=_suits
)
