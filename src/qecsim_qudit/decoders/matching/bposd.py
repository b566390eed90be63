"""Binary BP with ordered statistics over the expanded model, by ldpc.

With H the matrix (nodes, columns) and b the lit nodes, it looks for a likely x with H x = b (mod 2). The prediction is
the sum mod q of the logical shifts of the columns in x.
"""

from typing import Any

import numpy as np
from scipy.sparse import csc_matrix

from qecsim_qudit.decoders.matching.expanded import check_model, columns, expand, incidence, probes
from qecsim_qudit.decoders.matching.tuning import column_budget, propagation_seconds, schedule, tempered
from qecsim_qudit.decoders.protocol import Declaration, StatusDecoder, decode_each
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array


def _ldpc_decoder(matrix: csc_matrix, probabilities: Array, iterations: int | None, order: int) -> Any:
    from ldpc import BpOsdDecoder, mod2

    order = whole("order", order, 0, 60)
    # ldpc 2.4.1 corrupts the heap if the order exceeds the number of non-pivot columns.
    order = min(order, matrix.shape[1] - mod2.rank(matrix))
    updates = schedule(matrix, iterations)
    return BpOsdDecoder(
        matrix,
        error_channel=tempered(probabilities).tolist(),
        max_iter=updates.iterations,
        bp_method="product_sum",
        schedule=updates.name,
        osd_method="osd_cs" if order else "osd_0",
        osd_order=order,
    )


class BinaryBpOsd(StatusDecoder):
    """The columns are the likeliest `max_columns` distinct single faults; none needs to split into edges."""

    def __init__(
        self, model: ErrorModel, max_columns: int | None = None, iterations: int | None = None, order: int = 7
    ) -> None:
        check_model(model, "bposd")
        candidates, without_column = columns(model)
        budget = column_budget(model, max_columns)
        kept = candidates[:budget]
        dropped = candidates[budget:]
        self.left_out = without_column + sum(column.probability for column in dropped)
        self.dropped = probes(model, dropped)

        self._q = model.dimension
        shifts = np.array([column.shift for column in kept], np.int64)
        self._shifts = shifts.reshape(len(kept), model.num_observables)
        num_nodes = model.num_detectors * (self._q - 1)
        self._matrix = incidence([column.nodes for column in kept], num_nodes)
        self._decoder = None
        if kept:
            probabilities = np.array([column.probability for column in kept])
            self._decoder = _ldpc_decoder(self._matrix, probabilities, iterations, order)

    def _decode(self, syndrome: Array) -> Array | None:
        if self._decoder is None:
            return None
        bits = expand(syndrome, self._q)
        chosen = self._decoder.decode(bits)
        if not np.array_equal(self._matrix @ chosen % 2, bits):  # ldpc answers even where there is no solution
            return None
        return np.asarray(chosen @ self._shifts % self._q)

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        return decode_each(detectors, self._shifts.shape[1], self._decode)


BPOSD = Declaration(
    build=BinaryBpOsd,
    summary="ldpc's binary BP with ordered statistics on the expanded model",
    revision=1,
    seconds=propagation_seconds,
    libraries=("ldpc",),
)
