"""What a decoder provides: an object that decodes, and a declaration of what it is good for."""

import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array

# How a syndrome was decoded. An approximate answer is one where the decoder fell short of what its name promises.
OK, APPROXIMATE, FAILED = range(3)
MOST_PROBES = 200  # of the faults that a decoder leaves out, it is tried on so many
_Item = TypeVar("_Item")


class DecoderWarning(UserWarning):
    """A decoder is unsuited to the model, or failed on some shots."""


class Decoder(Protocol):
    """All that a plug-in needs. It may also have any attribute of `StatusDecoder`."""

    def decode_batch(self, detectors: Array) -> Array:
        """The predicted shifts (shots, observables) for detector shifts (shots, detectors)."""
        ...


DecoderFactory = Callable[..., Decoder]  # a class or function, of the model and any settings


class Answers(NamedTuple):
    predictions: Array  # (shots, observables)
    status: Array  # (shots,) OK, APPROXIMATE or FAILED
    confidence: Array  # (shots,) the natural log of the odds that the prediction is right

    @staticmethod
    def blank(shots: int, observables: int) -> "Answers":
        return Answers(np.zeros((shots, observables), np.int64), np.full(shots, OK, np.int8), np.zeros(shots))

    def fill(self, shots: Array | slice, others: "Answers") -> None:
        """Put other answers in the place of those for some shots."""
        for column, values in zip(self, others, strict=True):
            column[shots] = values


class StatusDecoder:
    """The base of our decoders. A shot's answer must not depend on the shots that come with it."""

    left_out = 0.0  # the summed probability of the faults that it does not represent
    dropped: Array | None = None  # (faults, targets): some of those, to try it on
    method = ""  # a few words on how it works on this model
    warning = ""  # anything else that it makes no use of
    fast = False  # whether remembering its answers between batches would cost more than it saves
    finds_distinct = False  # whether it spots repeated syndromes itself

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        """The predictions, and OK, APPROXIMATE or FAILED for each shot."""
        raise NotImplementedError

    def decode_batch(self, detectors: Array) -> Array:
        predictions, _ = self.decode_with_status(detectors)
        return predictions


class ConfidentDecoder(StatusDecoder):
    """A decoder that knows how sure it is."""

    counts_hidden_faults = True  # in its confidence: see `inference.hidden`. If not, they are counted for it

    def answer(self, detectors: Array, with_confidence: bool = True) -> Answers:
        """Without `with_confidence` it may save work, and leave any value there. The predictions are the same."""
        raise NotImplementedError

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        predictions, status, _ = self.answer(detectors, with_confidence=False)
        return predictions, status


class Suitability(enum.IntEnum):
    """A decoder's answer to `auto`. It must say NO to a model with faults that it cannot represent."""

    NO = 0
    SLOW = 1
    PRACTICAL = 2


def usual_seconds(model: ErrorModel, faults: float) -> float:
    """A guess at the time for one syndrome, for a decoder that declares none."""
    by_responses = 4e-8 * len(model.targets) * model.dimension
    by_detectors = 4e-9 * model.num_detectors**2
    return 1e-5 + by_responses + by_detectors


def relative_size(model: ErrorModel) -> float:
    """For guesses at the time of a decoder that weighs every fault: 1 for a small circuit, and less for a tiny one."""
    by_faults = min(1, len(model.targets) * model.dimension**2 / 5000)
    by_detectors = model.num_detectors / 24
    return max(by_faults, by_detectors)


@dataclass(frozen=True)
class Declaration:
    """What the registry, `auto` and the studies know of a decoder before it is built."""

    build: DecoderFactory
    summary: str
    revision: int | str  # raise it whenever an answer or its confidence changes: stored counts are keyed by it
    seconds: Callable[[ErrorModel, float], float] = usual_seconds  # for a syndrome of so many faults; it sizes jobs
    suits: Callable[[ErrorModel], Suitability] = lambda model: Suitability.NO
    libraries: tuple[str, ...] = ()  # distributions whose version can change an answer
    recentred: bool = True  # whether it wants a model in which no fault beats none: see `inference.recentring`
    heralds: bool = False  # whether it reads them. If not, it gets the model and the shots without them
    origin: str = ""  # where a user's class is defined, which tells apart two with the same name and revision


def log_odds(weights: Array, chosen: Array, unseen: Array | float = 0.0) -> Array:
    """The confidence in each shot's chosen class, from the weights (shots, classes) and any that they leave out."""
    is_chosen = np.arange(weights.shape[1]) == chosen[:, None]
    in_favour = weights.sum(axis=1, where=is_chosen)
    against = weights.sum(axis=1, where=~is_chosen) + unseen
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(in_favour > 0, np.log(in_favour) - np.log(against), -np.inf)


def spread(items: Sequence[_Item]) -> Sequence[_Item]:
    """At most MOST_PROBES of the items, evenly spaced."""
    step = 1 + len(items) // MOST_PROBES
    return items[::step]


def decode_each(detectors: Array, observables: int, decode: Callable[[Array], Array | None]) -> tuple[Array, Array]:
    """Decode shot by shot with a function that returns None where it fails. The zero syndrome gets no shift."""
    predictions = np.zeros((len(detectors), observables), np.int64)
    status = np.full(len(detectors), OK, np.int8)
    for shot in np.flatnonzero(detectors.any(axis=1)).tolist():
        prediction = decode(detectors[shot])
        if prediction is None:
            status[shot] = FAILED
        else:
            predictions[shot] = prediction
    return predictions, status
