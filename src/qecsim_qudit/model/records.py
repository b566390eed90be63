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
from qecsim_qudit.support.blocks import check_shots
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array


def require_records_alone(circuit: Circuit) -> None:
    if np.isin(circuit.tape()[:, 0], (INCLUDE_X, INCLUDE_Z)).any():
        raise InputError("an observable includes a Pauli that is never measured, so records do not give its shift.")


class RecordConverter:
    """A parity's noiseless value is that of any noiseless shot, given that it is deterministic.

    Building the error model checks that, so the caller has done it.
    """

    def __init__(self, circuit: Circuit) -> None:
        from scipy.sparse import csr_matrix

        require_records_alone(circuit)
        parities, self._q = circuit.detectors + circuit.observables, circuit.dimension
        terms = np.array([term for parity in parities for term in parity.terms], np.int64).reshape(-1, 2)
        starts = np.cumsum([0, *(len(parity.terms) for parity in parities)])
        self._matrix = csr_matrix((terms[:, 1], terms[:, 0], starts), (len(parities), circuit.num_measurements))
        self._detectors, self._reference = circuit.num_detectors, MeasurementSampler(circuit, 0).reference

    def _shifts(self, records: Array) -> Array:
        q, matrix = self._q, self._matrix
        moved = (records.astype(np.int64) - self._reference).T % q
        if q <= MEDIUM:
            return np.asarray((matrix @ moved).T % q)
        sums = np.cumsum(moved[matrix.indices] * matrix.data[:, None] % q, axis=0)  # each product is reduced first
        return np.asarray(np.diff(np.vstack([0 * moved[:1], sums])[matrix.indptr], axis=0).T % q)

    def __call__(self, records: Any) -> tuple[Array, Array]:
        records = checked_digits("records", records, self._matrix.shape[1], self._q)
        shifts = np.zeros((len(records), self._matrix.shape[0]), lane_type(self._q))
        step = 1 + 2**20 // max(1, self._matrix.nnz, records.shape[1])
        for start in range(0, len(records), step):
            shifts[start : start + step] = self._shifts(records[start : start + step])
        return shifts[:, : self._detectors].copy(), shifts[:, self._detectors :].copy()


class FrameDetectorSampler(ShiftSampler):
    """Exact shots of a circuit that no error model describes exactly."""

    def __init__(self, circuit: Circuit, seed: int | None = None, threads: int = 1) -> None:
        self._q, self._convert = circuit.dimension, RecordConverter(circuit)
        self._frames, self._next = MeasurementSampler(circuit, seed, threads), 0
        self._step = 4096 * max(1, 2**12 // max(1, circuit.num_measurements))

    def _dense(self, shots: int) -> tuple[Array, Array]:
        start, self._next = self._next, self._next + shots
        return self._convert(self._frames.numbered(start, self._next))

    def _sizes(self, shots: int, size: int) -> Iterator[int]:
        total = check_shots(shots)
        return (min(self._step, total - done) for done in range(0, total, self._step))

    def tally(self, start: int, stop: int) -> Tally:
        detectors, observables = self._convert(self._frames.numbered(start, stop))
        return Tally.of(np.hstack([detectors, observables]), detectors.shape[1], observables.shape[1])
