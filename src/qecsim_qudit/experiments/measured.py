"""Decoding measured shots piece by piece, and comparing them with the model that decodes them."""

from collections.abc import Iterator

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.decoders.building import compile_decoder
from qecsim_qudit.decoders.protocol import FAILED
from qecsim_qudit.experiments.rates import Score, summed
from qecsim_qudit.formats.shot_files import Shots
from qecsim_qudit.inference.heralds import with_erasable_records
from qecsim_qudit.model.records import RecordConverter
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

_FAR, _SIGMAS = 3.0, 6.0  # a rate is far from the model's if it is off by this factor, and by so many standard errors
_SIMULATED = 2**24  # values


class Measured:
    def __init__(self, circuit: Circuit, decoder: str, records: bool, leaked: str | None) -> None:
        self._circuit, self._leaked = circuit, leaked
        if not circuit.num_observables:
            raise InputError("the circuit has no LOGICAL_OBSERVABLE, so there is nothing to predict. Add one.")
        model = with_erasable_records(circuit) if leaked == "erase" else circuit.error_model()
        self._convert = RecordConverter(circuit) if records else None
        self.decoder = compile_decoder(decoder, model)
        self.total, self.has_observables, self.leaky_shots = Score(), False, 0
        self._lit, self._compared = np.zeros(circuit.num_detectors), 0

    def decode(self, shots: Shots) -> Array:
        """For each row: the predictions, whether the decoder failed, and whether it was discarded."""
        rows, count = shots.rows, self._circuit.num_detectors
        counts = np.ones(len(rows), np.int64) if shots.counts is None else shots.counts
        leaked = rows >= self._circuit.dimension
        leaky = leaked.any(axis=1)
        detectors, observables = self._convert(rows * ~leaked) if self._convert else (rows[:, :count], rows[:, count:])
        self._lit += counts[~leaky] @ (detectors[~leaky] != 0)
        self._compared, self.leaky_shots = self._compared + counts[~leaky].sum(), self.leaky_shots + counts[leaky].sum()
        kept = ~leaky | (self._leaked != "discard")
        seen = np.hstack([detectors, leaked]) if self._leaked == "erase" else detectors
        predictions, status = self.decoder.decode_with_status(seen[kept])
        self.has_observables, wrong = observables.shape[1] > 0, status == FAILED
        if self.has_observables:
            wrong |= (predictions != observables[kept]).any(axis=1)
        discards = int(counts[~kept].sum())
        self.total += summed(wrong, status, counts[kept]) + Score(shots=discards, discards=discards)
        out = np.zeros((len(rows), predictions.shape[1] + 2), np.int64)
        out[kept, :-2], out[kept, -2], out[:, -1] = predictions, status == FAILED, ~kept
        return out

    def doubts(self) -> Iterator[str]:
        """Whether the detectors fire about as often as in shots simulated from the circuit."""
        circuit, shots = self._circuit, int(self._compared)
        if not shots or not circuit.num_detectors:
            return
        simulated = min(200_000, max(1000, _SIMULATED // circuit.num_detectors))
        expected = np.count_nonzero(circuit.compile_detector_sampler(0).sample(simulated)[0], axis=0)
        # One fault lights several detectors, so their total varies more than a count of independent events.
        seen, wanted = np.append(self._lit, self._lit.sum() / 4), np.append(expected, expected.sum() / 4)
        rates, models = seen / shots, wanted / simulated
        error = np.sqrt((seen + wanted + 1) / (shots + simulated) * (1 / shots + 1 / simulated)) + 1 / shots
        scores = np.abs(rates - models) / error * ((rates > _FAR * models) | (models > _FAR * rates))
        if scores.max() > _SIGMAS:
            worst, each = int(scores.argmax()), 4 / circuit.num_detectors
            which, scale = ("a detector, on average,", each) if worst == len(expected) else (f"detector {worst}", 1)
            advice = "" if self._convert else " If the rows are raw records, pass --measurements."
            yield (
                f"{which} fires in {rates[worst] * scale:.3g} of the shots, and in {models[worst] * scale:.3g} under "
                f"the circuit's noise. Check the order of the columns and the circuit's rates.{advice}"
            )
