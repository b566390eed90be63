"""From measurement records to the shifts of detectors and observables."""

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from qecsim_qudit.algebra.digits import checked_digits
from qecsim_qudit.algebra.modular import MEDIUM, lane_type
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.sim.frames import MeasurementSampler
from qecsim_qudit.support.jit import Array


class RecordConverter:
    """A parity's noiseless value is that of any noiseless shot, given that it is deterministic."""

    def __init__(self, circuit: Circuit) -> None:
        circuit.error_model()  # refuses a parity that is random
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
