"""Belief propagation on LANES shots at once. Lanes do not affect each other, so a shot's answer is its own."""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.decoders.native.factor_graph import FactorGraph, Window
from qecsim_qudit.decoders.native.propagation import (
    Messages,
    forget,
    messages,
    note_settled,
    update_detectors,
    update_lines,
    update_sites,
)
from qecsim_qudit.support.jit import Array, kernel
from qecsim_qudit.support.simd import LANES, load, store

_AVERAGING = 0.5  # BP oscillates between equivalent corrections. Averaging its beliefs keeps all of them in view


class Sweeps(NamedTuple):
    most: int
    damping: float
    settle: bool  # whether a shot stops once its likeliest charges explain it
    done: int = 0  # the sweeps that these lanes have had already


@kernel
def _propagate(g: FactorGraph, m: Messages, numbers: Array, added: Array, sweeps: Sweeps) -> None:
    if not sweeps.done:
        forget(g, m)
        for line in range(len(g.priors)):
            store(m.odds, line, g.priors[line])
            if len(added):
                store(m.odds, line, load(added, line) + g.priors[line])
    for sweep in range(sweeps.done, sweeps.most):
        if sweep:
            update_sites(g, m, numbers[: len(g.site_lines)])
        update_detectors(g, m, numbers[: len(g.detector_starts) - 1], np.float32(sweeps.damping if sweep else 0))
        update_lines(g, m, numbers[: len(g.priors)], np.float32(_AVERAGING if sweep else 0))
        if sweeps.settle and sweep:
            note_settled(g, m)
            left = 0
            for lane in range(LANES):
                left += m.unsettled[0, lane] > 0
            if left == 0:
                return


class Lanes:
    def __init__(self, windows: list[Window]) -> None:
        graphs = [window.graph for window in windows]
        self.messages = messages(graphs, (LANES,))
        self._numbers = np.arange(max(max(len(g.priors), len(g.site_lines), len(g.detector_starts)) for g in graphs))
        self.added: Array = np.zeros(
            (0, LANES), np.float32
        )  # (lines, LANES) what heralds add to the odds, if there are any

    def propagate(self, window: Window, syndromes: Array, shots: Array, sweeps: Sweeps) -> None:
        """Of up to LANES syndromes of the window, and the whole shots."""
        values = self.messages.values
        values[: syndromes.shape[1], : len(syndromes)], values[:, len(syndromes) :] = syndromes.T, 0
        if window.heralds.nnz:
            lit = np.zeros((shots.shape[1], LANES), np.float32)
            lit[:, : len(shots)] = shots.T != 0
            self.added = window.heralds @ lit
        else:
            self.added = self.added[:0]
        _propagate(window.graph, self.messages, self._numbers, self.added, sweeps)
