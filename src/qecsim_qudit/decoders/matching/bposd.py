"""Binary BP with ordered statistics over the expanded model, by ldpc."""

import numpy as np

from qecsim_qudit.decoders.matching.expanded import (
    check_model,
    column_budget,
    columns,
    expand,
    incidence,
    probes,
    propagation_seconds,
    schedule,
    tempered,
)
from qecsim_qudit.decoders.protocol import Declaration, StatusDecoder, decode_each
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array


class BinaryBpOsd(StatusDecoder):
    """The columns are the likeliest `max_columns` distinct single faults; none needs to split into edges."""

    def __init__(
        self, model: ErrorModel, max_columns: int | None = None, iterations: int | None = None, order: int = 7
    ) -> None:
        from ldpc import BpOsdDecoder, mod2

        check_model(model, "bposd")
        found, self.left_out = columns(model)
        budget = whole("max_columns", column_budget(model, max_columns), 1, 10**9)
        kept, self._q = found[:budget], model.dimension
        self.left_out += sum(column.probability for column in found[budget:])
        self.dropped = probes(model, found[budget:])
        self._shifts = np.array([column.shift for column in kept], np.int64).reshape(len(kept), model.num_observables)
        self._matrix = incidence([column.nodes for column in kept], model.num_detectors * (self._q - 1))
        if kept:
            # ldpc 2.4.1 corrupts the heap if the order exceeds the number of non-pivot columns.
            order = min(whole("order", order, 0, 60), len(kept) - mod2.rank(self._matrix))
            updates, steps = schedule(self._matrix, iterations)
            self._decoder = BpOsdDecoder(
                self._matrix,
                error_channel=tempered(np.array([column.probability for column in kept])).tolist(),
                max_iter=steps,
                bp_method="product_sum",
                schedule=updates,
                osd_method="osd_cs" if order else "osd_0",
                osd_order=order,
            )

    def _decode(self, syndrome: Array) -> Array | None:
        if not len(self._shifts):
            return None
        bits = expand(syndrome, self._q)
        chosen = self._decoder.decode(bits)
        return np.asarray(chosen @ self._shifts % self._q) if np.array_equal(self._matrix @ chosen % 2, bits) else None

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        return decode_each(detectors, self._shifts.shape[1], self._decode)


BPOSD = Declaration(
    BinaryBpOsd,
    "ldpc's binary BP with ordered statistics on the expanded model",
    revision=1,
    seconds=propagation_seconds,
    libraries=("ldpc",),
)
