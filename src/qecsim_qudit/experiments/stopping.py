"""Batches of shots, and the rules that stop a point early. The seed alone fixes where it stops."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from qecsim_qudit.experiments.rates import Score
from qecsim_qudit.model.error_model import ErrorModel

_FIRST_CHECK = 1024
_BATCH_BYTES = 2**22
_MAX_BATCH = 2**17


def batch_size(model: ErrorModel) -> int:
    """The shots handled at once: a power of two, so that a run with more shots meets the same boundaries."""
    return min(_MAX_BATCH, 2 ** max(4, (_BATCH_BYTES // model.num_targets).bit_length() - 1))


def batches(start: int, stop: int, batch: int, cuts: Iterable[int] = ()) -> Iterator[tuple[int, int]]:
    """start..stop, cut at the multiples of `batch` and at `cuts`."""
    while start < stop:
        end = min([(start // batch + 1) * batch, stop, *(cut for cut in cuts if cut > start)])
        yield start, end
        start = end


@dataclass(frozen=True)
class Rule:
    max_errors: int | None = None
    relative_error: float | None = None

    def __bool__(self) -> bool:
        return bool(self.max_errors or self.relative_error)

    def wanted_errors(self, total: Score) -> float:
        """How many errors end the point, at the rate seen so far."""
        share = 1 - total.errors / max(1, total.shots)
        return min(self.max_errors or math.inf, share / self.relative_error**2 if self.relative_error else math.inf)

    def holds(self, total: Score) -> bool:
        errors, relative = total.errors, self.relative_error
        precise = relative and total.shots and 1 - errors / total.shots <= errors * relative**2
        return bool(precise or errors >= (self.max_errors or math.inf))

    def checkpoints(self, start: int, stop: int, batch: int) -> Iterator[tuple[int, int]]:
        """A rule is tried after 1024, 2048, 4096, ... shots, then after every batch."""
        return batches(start, stop, batch, [_FIRST_CHECK << k for k in range(batch.bit_length())] if self else ())
