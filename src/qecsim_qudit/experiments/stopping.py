"""Batches of shots, and the rules that stop a point early. The seed alone fixes where it stops."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qecsim_qudit.experiments.rates import Score
from qecsim_qudit.model.error_model import ErrorModel

_FIRST_CHECK = 1024
_BATCH_BYTES = 2**22
_MIN_BATCH = 2**4
_MAX_BATCH = 2**17


def power_of_two_below(count: int) -> int:
    """The largest power of two that is at most `count`, which is positive."""
    return 1 << (count.bit_length() - 1)


def batch_size(model: ErrorModel) -> int:
    """The shots handled at once: a power of two, so that a run with more shots meets the same boundaries."""
    fitting = max(_MIN_BATCH, _BATCH_BYTES // model.num_targets)
    return min(_MAX_BATCH, power_of_two_below(fitting))


def batches(start: int, stop: int, batch: int, cuts: Sequence[int] = ()) -> Iterator[tuple[int, int]]:
    """start..stop, cut at the multiples of `batch` and at `cuts`."""
    while start < stop:
        next_multiple = (start // batch + 1) * batch
        later_cuts = [cut for cut in cuts if cut > start]
        end = min(next_multiple, stop, *later_cuts)
        yield start, end
        start = end


@dataclass(frozen=True)
class Rule:
    """With k errors in n shots, the relative standard error of the rate is the root of (1 - k/n) / k."""

    max_errors: int | None = None
    relative_error: float | None = None

    def __bool__(self) -> bool:
        """Whether it can stop a point at all."""
        return bool(self.max_errors or self.relative_error)

    def wanted_errors(self, total: Score) -> float:
        """How many errors end the point, at the rate seen so far."""
        wanted = self.max_errors or math.inf
        if self.relative_error:
            success_rate = 1 - total.errors / max(1, total.shots)
            wanted = min(wanted, success_rate / self.relative_error**2)
        return wanted

    def holds(self, total: Score) -> bool:
        if self.max_errors and total.errors >= self.max_errors:
            return True
        if not self.relative_error or not total.shots:
            return False
        success_rate = 1 - total.errors / total.shots
        return success_rate <= total.errors * self.relative_error**2

    def checkpoints(self, start: int, stop: int, batch: int) -> Iterator[tuple[int, int]]:
        """A rule is tried after 1024, 2048, 4096, ... shots, then after every batch."""
        doublings = [_FIRST_CHECK << power for power in range(batch.bit_length())] if self else []
        return batches(start, stop, batch, doublings)
