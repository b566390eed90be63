"""Decoders in a row: each shot goes on to the next, and costlier, only while the answer is unsure."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qecsim_qudit.decoders.protocol import FAILED, Answers
from qecsim_qudit.support.jit import Array


class Stage(NamedTuple):
    name: str
    answer_up_to: Callable[[Array, float], Answers]  # the shots, and how far their confidence is sought
    sure: float = -math.inf  # the confidence at which a shot stops here


def answer_in_stages(stages: Sequence[Stage], detectors: Array, with_confidence: bool) -> Answers:
    """Where a shot stops depends on that shot alone, and not on whether its confidence is wanted."""
    first, *later = stages
    answers = first.answer_up_to(detectors, math.inf if with_confidence else max(0, first.sure))
    if later:
        unsure = np.flatnonzero((answers.confidence < first.sure) | (answers.status == FAILED))
        if len(unsure):
            answers.fill(unsure, answer_in_stages(later, detectors[unsure], with_confidence))
    return answers
