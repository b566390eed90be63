"""What every sampler of detectors offers: dense, packed and sparse shots, streams and tallies."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qecsim_qudit.model.tally import Tally
from qecsim_qudit.support.blocks import check_shots, packed_bits
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array

_CACHED_BYTES = 2**19  # a piece that is packed or searched while it is still in the cache
_STREAMED_BYTES = 2**24


class ShiftSampler:
    """Samples shifts from the noiseless values, mod q. Results do not depend on the number of threads."""

    _q: int

    def _dense(self, shots: int) -> tuple[Array, Array]:
        """The next shots, as (shots, detectors) and (shots, observables)."""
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
        if bit_packed:
            return self._packed(shots)
        return self._dense(check_shots(shots))

    def _packed(self, shots: int) -> tuple[Array, Array]:
        # Packing no shots gives the widths, and refuses a dimension other than 2.
        detector_bytes, observable_bytes = (packed_bits(part, self._q).shape[1] for part in self._dense(0))
        shots = check_shots(shots)
        detectors = np.empty((shots, detector_bytes), np.uint8)
        observables = np.empty((shots, observable_bytes), np.uint8)
        done = 0
        for size in self._sizes(shots, _CACHED_BYTES):
            detector_piece, observable_piece = self._dense(size)
            detectors[done : done + size] = packed_bits(detector_piece, self._q)
            observables[done : done + size] = packed_bits(observable_piece, self._q)
            done += size
        return detectors, observables

    def sample_sparse(self, shots: int) -> tuple[Any, Array]:
        """The shots of `sample`, with the detectors as a SciPy CSR array. Its memory follows the faults."""
        from scipy.sparse import csr_array

        places = []  # of the nonzero detectors, counted through all shots
        values = []
        observables = []
        done = 0
        for size in [0, *self._sizes(shots, _CACHED_BYTES)]:  # the empty piece gives the shapes if there is no other
            detector_piece, observable_piece = self._dense(size)
            width = detector_piece.shape[1]
            lit = np.flatnonzero(detector_piece != 0)
            places.append(lit + done * width)
            values.append(detector_piece.ravel()[lit])
            observables.append(observable_piece.copy())  # a view would keep the dense detectors alive
            done += size
        rows, columns = np.divmod(np.concatenate(places), max(1, width))
        row_starts = np.searchsorted(rows, np.arange(done + 1))
        detectors = csr_array((np.concatenate(values), columns, row_starts), (done, width))
        return detectors, np.concatenate(observables)

    def stream(self, shots: int) -> Iterator[tuple[Array, Array]]:
        """The shots of `sample(shots)`, in pieces of bounded size."""
        return map(self._dense, self._sizes(shots, _STREAMED_BYTES))
