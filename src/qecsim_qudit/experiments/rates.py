"""Scoring a decoder: on a tally of shots, or exactly."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qecsim_qudit.algebra.linear import all_vectors, vector_numbers
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.decoders.protocol import APPROXIMATE, FAILED
from qecsim_qudit.inference.heralds import split_heralds
from qecsim_qudit.inference.postselection import joint_law
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.tally import Tally
from qecsim_qudit.noise.model import FLAG
from qecsim_qudit.support.errors import InputError, choice, whole
from qecsim_qudit.support.jit import Array

METHODS = ("sampled", "exact", "fixed_weight")
_CHUNK = 2**14
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Score:
    """Counts of shots, or probabilities. A shot that the decoder failed on is an error."""

    shots: int | float = 0
    errors: int | float = 0
    failed: int | float = 0
    approximate: int | float = 0
    discards: int | float = 0  # among the shots. They are not decoded

    @property
    def accepted(self) -> int | float:
        """Zero, where a difference of probabilities is only their rounding."""
        left = self.shots - self.discards
        return 0.0 if isinstance(left, float) and left < _ROUNDING else left

    def share(self, count: int | float) -> float:
        """Of the accepted shots."""
        return count / self.accepted if self.accepted > 0 else 0.0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(getattr(self, name) + getattr(other, name) for name in Score.__dataclass_fields__))


@dataclass(frozen=True)
class About:
    """What a decoder says of itself. A study stores it with the decoder's counts."""

    left_out: float = 0.0
    decoder_method: str = ""
    note: str = ""  # its warnings

    @staticmethod
    def of(decoder: CompiledDecoder, note: str) -> "About":
        return About(left_out=decoder.left_out, decoder_method=decoder.method, note=note)


def likeliest_site(model: ErrorModel) -> float:
    """The largest probability of a fault that shifts anything. Fixed weight counts candidates of this probability."""
    return float(model.probabilities[model.active_sites].max(initial=0))


def judge(decoder: CompiledDecoder, detectors: Array, observables: Array) -> tuple[Array, Array]:
    """Whether each shot is an error, and its status."""
    predictions, status = decoder.decode_with_status(detectors)
    return (status == FAILED) | (predictions != observables).any(axis=1), status


def summed(wrong: Array, status: Array, counts: Array) -> Score:
    masks = (wrong, status == FAILED, status == APPROXIMATE)
    return Score(counts.sum().item(), *(counts.sum(where=mask).item() for mask in masks))


def discarded_detectors(
    model: ErrorModel, chosen: Iterable[int | str], named: Mapping[str, list[int]]
) -> tuple[int, ...]:
    """From numbers, "all", "heralds", and the keys of `named`."""
    everything = list(range(model.num_detectors))
    groups = {"all": everything, "heralds": np.delete(everything, split_heralds(model).columns).tolist(), **named}
    found: set[int] = set()
    for entry in chosen:
        if isinstance(entry, str) and not entry.strip().isdecimal():
            if not (own := groups[choice("set of detectors", entry, groups)]):
                raise InputError(f"the circuit has no {entry} to postselect on.")
            found.update(own)
        else:
            found.add(whole("a detector", int(entry) if isinstance(entry, str) else entry, 0, len(everything) - 1))
    return tuple(sorted(found))


def require_method(method: str, model: ErrorModel, postselect: Sequence[int]) -> None:
    if method != "sampled":
        model.require_exact(f"method '{method}'")
    if method == "fixed_weight" and postselect:
        raise InputError("method 'fixed_weight' takes no postselection. Use 'sampled' or 'exact'.")


def labelled_detectors(circuit: Circuit) -> dict[str, list[int]]:
    named: dict[str, list[int]] = {}
    for index, parity in enumerate(circuit.detectors):
        named.setdefault(parity.label, []).append(index)
    return {"flags": named.get(FLAG, [])} | {label: own for label, own in named.items() if label}


def score(decoder: CompiledDecoder, tally: Tally, postselect: Sequence[int] = ()) -> Score:
    """A shot that lights any of the detectors in `postselect` is discarded."""
    if not postselect:
        return summed(*judge(decoder, tally.detectors, tally.observables), tally.counts)
    kept = ~tally.detectors[:, list(postselect)].any(axis=1)
    discards = tally.counts.sum(where=~kept).item()
    accepted = Tally(tally.rows[kept], tally.counts[kept], tally.num_detectors)
    return score(decoder, accepted) + Score(shots=discards, discards=discards)


def exact_scores(
    decoder: CompiledDecoder, model: ErrorModel, first: int = 0, postselect: Sequence[int] = ()
) -> Iterator[tuple[int, Score]]:
    """Probabilities for each run of syndromes from the number `first` on, with the number of the next."""
    model.require_exact("the exact method")
    q, law = model.dimension, joint_law(model)
    for start in range(first, len(law), _CHUNK):
        part = law[start : start + _CHUNK]
        syndromes = all_vectors(model.num_detectors, q, start, start + len(part))
        dropped = syndromes[:, list(postselect)].any(axis=1)
        discards, possible = float(part[dropped].sum()), part.any(axis=1) & ~dropped
        part, syndromes = part[possible], syndromes[possible]
        predictions, status = decoder.decode_with_status(syndromes)
        weights, failed = part.sum(axis=1), status == FAILED
        right = np.flatnonzero(~failed)
        part[right, vector_numbers(predictions[right], q)] = 0
        sums = (weights.sum() + discards, part.sum(), weights[failed].sum(), weights[status == APPROXIMATE].sum())
        yield min(len(law), start + _CHUNK), Score(*map(float, (*sums, discards)))


def exact_score(decoder: CompiledDecoder, model: ErrorModel, postselect: Sequence[int] = ()) -> Score:
    """The decoder's error rate, from every syndrome that can occur."""
    return sum((part for _, part in exact_scores(decoder, model, 0, postselect)), Score())
