"""From measurement records to the shifts of detectors and observables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qecsim_qudit.algebra.digits import checked_digits
from qecsim_qudit.algebra.modular import MEDIUM, lane_type
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import INCLUDE_X, INCLUDE_Z
from qecsim_qudit.model.shifts import ShiftSampler
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.sim.frames import MeasurementSampler
from qecsim_qudit.sim.tape import PRIMITIVE
from qecsim_qudit.support.blocks import check_shots
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

_ENTRIES_AT_ONCE = 2**20  # of the int64 arrays in which records are converted


def require_records_alone(circuit: Circuit) -> None:
    """Refuse a circuit whose observables are not sums of records."""
    if np.isin(circuit.tape()[:, PRIMITIVE], (INCLUDE_X, INCLUDE_Z)).any():
        raise InputError("an observable includes a Pauli that is never measured, so records do not give its shift.")


class RecordConverter:
    """Call it with records (shots, measurements) for the shifts (shots, detectors) and (shots, observables).

    A parity's noiseless value is that of any noiseless shot, given that it is deterministic. Building the error model
    checks that, so the caller has done it.
    """

    def __init__(self, circuit: Circuit) -> None:
        from scipy.sparse import csr_matrix

        require_records_alone(circuit)
        parities = circuit.detectors + circuit.observables
        terms = [term for parity in parities for term in parity.terms]
        records, coefficients = np.array(terms, np.int64).reshape(-1, 2).T
        term_counts = [len(parity.terms) for parity in parities]
        starts = np.cumsum([0, *term_counts])
        self._matrix = csr_matrix((coefficients, records, starts), (len(parities), circuit.num_measurements))
        self._q = circuit.dimension
        self._num_detectors = circuit.num_detectors
        self._reference = MeasurementSampler(circuit, 0).reference

    def _shifts(self, records: Array) -> Array:
        """(shots, detectors + observables)."""
        q = self._q
        matrix = self._matrix
        record_shifts = (records.astype(np.int64) - self._reference).T % q
        if q <= MEDIUM:
            return np.asarray((matrix @ record_shifts).T % q)
        # That product could overflow. So reduce each term, and take each parity as a difference of running sums.
        terms = record_shifts[matrix.indices] * matrix.data[:, None] % q
        running_sums = np.vstack([np.zeros_like(record_shifts[:1]), np.cumsum(terms, axis=0)])
        return np.asarray(np.diff(running_sums[matrix.indptr], axis=0).T % q)

    def __call__(self, records: Any) -> tuple[Array, Array]:
        num_targets, num_records = self._matrix.shape
        records = checked_digits("records", records, num_records, self._q)
        shifts = np.zeros((len(records), num_targets), lane_type(self._q))
        step = 1 + _ENTRIES_AT_ONCE // max(1, self._matrix.nnz, num_records)
        for start in range(0, len(records), step):
            shifts[start : start + step] = self._shifts(records[start : start + step])
        return shifts[:, : self._num_detectors].copy(), shifts[:, self._num_detectors :].copy()


class FrameDetectorSampler(ShiftSampler):
    """Exact shots of a circuit that no error model describes exactly."""

    def __init__(self, circuit: Circuit, seed: int | None = None, threads: int = 1) -> None:
        self._q = circuit.dimension
        self._convert = RecordConverter(circuit)
        self._frames = MeasurementSampler(circuit, seed, threads)
        self._next_shot = 0
        # A piece has about 2^24 records, in a multiple of 4096 shots.
        self._piece_shots = 4096 * max(1, 2**12 // max(1, circuit.num_measurements))

    def _dense(self, shots: int) -> tuple[Array, Array]:
        start = self._next_shot
        self._next_shot += shots
        return self._convert(self._frames.numbered(start, self._next_shot))

    def _sizes(self, shots: int, size: int) -> Iterator[int]:
        total = check_shots(shots)
        return (min(self._piece_shots, total - done) for done in range(0, total, self._piece_shots))

    def tally(self, start: int, stop: int) -> Tally:
        detectors, observables = self._convert(self._frames.numbered(start, stop))
        return Tally.of(np.hstack([detectors, observables]), detectors.shape[1], observables.shape[1])
