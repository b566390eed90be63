"""What every sampler of detectors offers: dense, packed and sparse shots, streams and tallies."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.blocks import check_shots, packed_bits
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

_CACHED_BYTES = 2**19


class ShiftSampler:
    """Samples shifts from the noiseless values, mod q. Results do not depend on the number of threads."""

    _q: int

    def _dense(self, shots: int) -> tuple[Array, Array]:
        raise NotImplementedError

    def _sizes(self, shots: int, size: int) -> Iterator[int]:
        """Pieces of about so many bytes, which give the same shots as one call."""
        raise NotImplementedError

    def tally(self, start: int, stop: int) -> Tally:
        """Shots start..stop-1 of a first call of `sample`, as their distinct rows with counts."""
        raise NotImplementedError

    def sample(self, shots: int, *, separate_observables: bool = True, bit_packed: bool = False) -> tuple[Array, Array]:
        """Arrays (shots, detectors) and (shots, observables), always separate. Those of qubits can be packed."""
        if not separate_observables:
            raise InputError("the observables always come in an array of their own. Take sample(shots)[0].")
        if not bit_packed:
            return self._dense(check_shots(shots))
        empty = [packed_bits(part, self._q) for part in self._dense(0)]
        detectors, observables = (np.empty((check_shots(shots), part.shape[1]), np.uint8) for part in empty)
        done = 0
        for size in self._sizes(shots, _CACHED_BYTES):
            for out, part in zip((detectors, observables), self._dense(size), strict=True):
                out[done : done + size] = packed_bits(part, self._q)
            done += size
        return detectors, observables

    def sample_sparse(self, shots: int) -> tuple[Any, Array]:
        """The shots of `sample`, with the detectors as a SciPy CSR array. Its memory follows the faults."""
        from scipy.sparse import csr_array

        places, values, observables, done = [], [], [], 0
        for detectors, shifts in map(self._dense, [0, *self._sizes(shots, _CACHED_BYTES)]):
            lit = np.flatnonzero(detectors != 0)
            places.append(lit + done * detectors.shape[1])
            values.append(detectors.ravel()[lit])
            observables.append(shifts.copy())
            done += len(detectors)
        rows, columns = np.divmod(np.concatenate(places), max(1, detectors.shape[1]))
        parts = (np.concatenate(values), columns, np.searchsorted(rows, np.arange(done + 1)))
        return csr_array(parts, (done, detectors.shape[1])), np.concatenate(observables)

    def stream(self, shots: int) -> Iterator[tuple[Array, Array]]:
        """The shots of `sample(shots)`, in pieces of bounded size."""
        return map(self._dense, self._sizes(shots, 2**24))
