"""How `bm` and `bposd` run binary belief propagation on the expanded graph: its columns, priors and schedule."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix

from qecsim_qudit.decoders.protocol import relative_size
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import whole
from qecsim_qudit.support.jit import Array

_ITERATIONS = 20
_TOP_PRIOR = 0.02
_PRIOR_DECIMALS = 13  # so that priors with the same ratios come out equal, whatever p is
_MAX_SERIAL_WORK = 20_000


def column_budget(model: ErrorModel, max_columns: int | None) -> int:
    """How many columns BP gets: by default enough for a qubit surface code, and a few ms a syndrome on small models."""
    if max_columns is None:
        max_columns = max(1200, 25 * model.num_detectors)
    return whole("max_columns", max_columns, 1, 10**9)


def tempered(priors: Array) -> Array:
    """Priors for BP: the model's ratios, scaled so that the largest is _TOP_PRIOR whatever p is.

    On this dense graph BP oscillates and misses single errors if the priors are large or tiny. With `schedule`,
    a top prior of 0.01 to 0.03 corrects them all on the five-qudit code for q = 2 to 11.
    """
    scale = _TOP_PRIOR / priors.max(initial=1e-300)
    return np.round(priors * scale, _PRIOR_DECIMALS)


class Schedule(NamedTuple):
    name: str  # ldpc's "serial" or "parallel"
    iterations: int


def schedule(matrix: csc_matrix, iterations: int | None) -> Schedule:
    """BP's schedule on the check matrix (nodes, columns), and its iterations unless the user gave them.

    The serial schedule oscillates less and settles within a few iterations, but in ldpc each costs the square of every
    node's degree. So it is used on small graphs, and by default for as many iterations as are cheap.
    """
    degrees = np.bincount(matrix.indices)
    serial_work = int((degrees**2).sum())
    if serial_work <= _MAX_SERIAL_WORK:
        name = "serial"
        default_iterations = min(_ITERATIONS, 2 * _MAX_SERIAL_WORK // max(serial_work, 1))
    else:
        name = "parallel"
        default_iterations = _ITERATIONS
    if iterations is None:
        return Schedule(name, default_iterations)
    return Schedule(name, whole("iterations", iterations, 1, 10**6))


def propagation_seconds(model: ErrorModel, faults: float) -> float:
    """A guess at the time for one syndrome."""
    return 2e-3 * relative_size(model)
