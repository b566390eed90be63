"""The corrections that were found for some shots, and the verdict that they give.

A shot's distinct corrections are summed by logical class. The heaviest class is its answer, and

    confidence = log(the odds of that class / the odds of all the others).
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.support.jit import Array, kernel, subroutine, wide

_FIRST_ROOM = 1024


class Corrections(NamedTuple):
    """Correction i puts charges[starts[i]:starts[i + 1]] on those `lines`. Each shot's form a list, latest first."""

    used: Array  # (1,) how many corrections there are
    latest: Array  # (shots,) each shot's last correction, or -1
    earlier: Array  # the same shot's correction before this one, or -1
    weights: Array  # log-odds
    handicaps: Array  # taken off the weights when the answer is chosen
    classes: Array  # a fingerprint of what it does to the observables
    fingerprints: Array  # of its charges
    starts: Array
    lines: Array
    charges: Array


class Verdict(NamedTuple):
    best: Array  # (shots,) the likeliest correction of the heaviest class, or -1 if there is none
    lead: Array  # (shots,) that class's log-odds by weight: 0 at least, and infinity if there is no other


@subroutine
def keep(
    pool: Corrections, shot: int, size: int, weight: float, handicap: float, logical_class: int, fingerprint: int
) -> None:
    """Make the `size` lines and charges that were written at the end a correction.

    If the shot has it already, it keeps the smaller handicap.
    """
    other = pool.latest[shot]
    while other >= 0:
        if pool.fingerprints[other] == fingerprint:
            pool.handicaps[other] = min(pool.handicaps[other], handicap)
            return
        other = pool.earlier[other]
    index = pool.used[0]
    pool.earlier[index] = pool.latest[shot]
    pool.latest[shot] = index
    pool.weights[index] = weight
    pool.handicaps[index] = handicap
    pool.classes[index] = logical_class
    pool.fingerprints[index] = fingerprint
    pool.starts[index + 1] = pool.starts[index] + size
    pool.used[0] = index + 1


@subroutine
def _class_odds(
    pool: Corrections, shot: int, logical_class: int, unit: float, handicapped: bool
) -> tuple[float, float]:
    """The summed odds of a shot's corrections in a class, and of its others, over exp(unit)."""
    inside = 0.0
    outside = 0.0
    index = pool.latest[shot]
    while index >= 0:
        handicap = pool.handicaps[index] if handicapped else 0.0
        odds = np.exp(max(pool.weights[index] - handicap - unit, -700))
        if pool.classes[index] == logical_class:
            inside += odds
        else:
            outside += odds
        index = pool.earlier[index]
    return inside, outside


@kernel
def _judge(pool: Corrections, verdict: Verdict) -> None:
    """Comparisons are in single precision, so that a tie is one on every processor. It goes to the earlier."""
    for shot in range(len(pool.latest)):
        heaviest = -np.inf
        index = wide(pool.latest[shot])
        while index >= 0:
            heaviest = max(heaviest, pool.weights[index])
            index = pool.earlier[index]
        best_rank = (np.float32(0), np.float32(0))
        index = wide(pool.latest[shot])
        while index >= 0:
            inside, _ = _class_odds(pool, shot, pool.classes[index], heaviest, True)
            rank = (np.float32(inside), np.float32(pool.weights[index]))
            if rank >= best_rank:
                best_rank = rank
                verdict.best[shot] = index
            index = pool.earlier[index]
        if verdict.best[shot] >= 0:
            inside, outside = _class_odds(pool, shot, pool.classes[verdict.best[shot]], heaviest, False)
            verdict.lead[shot] = max(np.float32(np.log(inside / outside)), np.float32(0))


def _with_room(values: Array, used: int, size: int) -> Array:
    if size <= len(values):
        return values
    larger = np.empty(2 * size, values.dtype)  # pages that are never written take no memory
    larger[:used] = values[:used]
    return larger


class Pool:
    def __init__(self, shots: int) -> None:
        self.corrections = Corrections(
            used=np.zeros(1, np.int64),
            latest=np.full(shots, -1),
            earlier=np.empty(_FIRST_ROOM, np.int64),
            weights=np.empty(_FIRST_ROOM),
            handicaps=np.empty(_FIRST_ROOM),
            classes=np.empty(_FIRST_ROOM, np.int64),
            fingerprints=np.empty(_FIRST_ROOM, np.int64),
            starts=np.zeros(_FIRST_ROOM, np.int64),
            lines=np.empty(_FIRST_ROOM, np.int32),
            charges=np.empty(_FIRST_ROOM, np.int16),
        )

    def make_room(self, corrections: int, lines_each: int) -> None:
        pool = self.corrections
        count = int(pool.used[0])
        entries = int(pool.starts[count])
        most_count = count + corrections + 1
        most_entries = entries + corrections * lines_each
        if most_count <= len(pool.starts) and most_entries <= len(pool.lines):
            return
        by_correction = ("earlier", "weights", "handicaps", "classes", "fingerprints", "starts")
        grown = {name: _with_room(getattr(pool, name), count + 1, most_count) for name in by_correction}
        grown |= {name: _with_room(getattr(pool, name), entries, most_entries) for name in ("lines", "charges")}
        self.corrections = pool._replace(**grown)

    def verdict(self) -> Verdict:
        shots = len(self.corrections.latest)
        verdict = Verdict(best=np.full(shots, -1), lead=np.full(shots, -np.inf))
        _judge(self.corrections, verdict)
        return verdict
