"""Whether detectors fire more in some stretches of a file than in others.

It is an analysis of variance, of the detectors that fire in a shot: all of them, and those of each place. The variance
comes from the shots themselves, so it allows for faults that light several.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2

from qecsim_qudit.health.correlations import FALSE_ALARM
from qecsim_qudit.health.places import Places
from qecsim_qudit.learning.fitting import Terms, membership
from qecsim_qudit.support.jit import Array

_MOST_BLOCKS = 40
_FEWEST_SHOTS = 200  # in a block
_FEWEST_FIRINGS = 20  # in the mean block, for its mean to be near to normal
_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True)
class Drift:
    """Each column is a place, and the last is all of them together."""

    edges: Array  # (blocks + 1,) in shots
    rates: Array  # (blocks, columns) the share of the detectors that fire
    errors: Array  # (columns,) the standard error of a block's rate
    drifting: list[int]  # the columns whose blocks differ by more than chance, the surest first


def find_drift(detectors: Array, places: Places) -> Drift | None:
    """None if there are too few shots to cut into blocks."""
    shots = len(detectors)
    blocks = min(_MOST_BLOCKS, shots // _FEWEST_SHOTS)
    if blocks < 2:
        return None
    edges = np.linspace(0, shots, blocks + 1).astype(np.int64)
    detectors_by_place = membership([Terms(places.of_detector, spread=0)])
    sums = np.zeros((blocks, len(places.names) + 1))
    squares = np.zeros(len(places.names) + 1)
    step = 1 + _VALUES_AT_ONCE // detectors.shape[1]
    for block in range(blocks):
        for start in range(edges[block], edges[block + 1], step):
            by_place = (detectors[start : min(start + step, edges[block + 1])] != 0) @ detectors_by_place
            firings = np.column_stack([by_place, by_place.sum(axis=1)])
            sums[block] += firings.sum(axis=0)
            squares += (firings**2).sum(axis=0)

    sizes = np.diff(edges)[:, None]
    means = sums.sum(axis=0) / shots
    variances = np.maximum(squares / shots - means**2, 1e-300)
    statistics = (sizes * (sums / sizes - means) ** 2).sum(axis=0) / variances
    testable = sums.mean(axis=0) >= _FEWEST_FIRINGS
    drifts = testable & (statistics > chi2.isf(FALSE_ALARM / len(means), blocks - 1))
    detectors_in_column = np.append(np.bincount(places.of_detector), detectors.shape[1])
    return Drift(
        edges=edges,
        rates=sums / sizes / detectors_in_column,
        errors=np.sqrt(variances * blocks / shots) / detectors_in_column,
        drifting=sorted(np.flatnonzero(drifts).tolist(), key=lambda column: -statistics[column]),
    )
