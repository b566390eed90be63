"""A search for all the sets of a few faults that explain a syndrome, summed by logical class.

Some fault of a set shifts the first lit detector. So the search tries each of those, and goes on with what is left. The
last fault is looked up by a hash. A branch ends if it has more lit detectors, no two of which share a fault, than it
has faults left.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.elimination import SparseColumns
from qecsim_qudit.decoders.native.singles import find_row
from qecsim_qudit.support.jit import Array, inline, kernel, subroutine, wide

MOST_CLASSES = 64
_STEPS = 300_000  # of one search, after which it makes do with what it has
_BENEFIT = 20.0  # a set with one more fault has to be so much likelier to win


class Faults(NamedTuple):
    """The distinct effects of a model's single faults."""

    effects: SparseColumns  # on the targets
    odds: Array
    hashes: Array  # the sum over the detectors of key times shift
    slots: Array  # an open hash table of the faults, with -1 where it is empty
    keys: Array  # (detectors,)
    touching: SparseColumns  # for each detector, the faults that shift it
    neighbours: SparseColumns  # and the detectors that share a fault with it
    q: int


class Work(NamedTuple):
    left: Array  # (targets,) the shot less the chosen faults, with 0 for its observables
    seen: Array  # the detectors that were lit at some point of the branch
    frames: Array  # (depth, 4): see the columns below
    barred: Array  # (faults,) the depth that has tried it already, or 0. So each set comes up once
    stamps: Array  # (detectors + 1,) marks of the packing. The last is the present mark
    classes: Array  # (MOST_CLASSES + 1, observables)
    totals: Array  # (MOST_CLASSES + 1,)


_PIVOT, _NEXT, _SEEN, _HASH = range(4)  # of a frame: its detector, its next fault's entry, len(seen), the hash


@inline
def _apply(faults: Faults, work: Work, fault: int, sign: int) -> int:
    """Add a fault to what is left, or subtract it. Returns the change of the hash."""
    effects = faults.effects
    change = 0
    for entry in range(effects.starts[fault], effects.starts[fault + 1]):
        target = effects.rows[entry]
        before = wide(work.left[target])
        after = before + (effects.values[entry] if sign > 0 else faults.q - effects.values[entry])
        after = after - faults.q if after >= faults.q else after
        work.left[target] = after
        if target < len(faults.keys):
            change += (after - before) * faults.keys[target]
    return change


@subroutine
def _pivot(faults: Faults, work: Work, seen: int, faults_left: int) -> int:
    """The first lit detector, or -1 if there is none, or if so many faults cannot reach them all."""
    work.stamps[-1] += 1
    mark = work.stamps[-1]
    pivot = -1
    for detector in work.seen[:seen]:
        if work.left[detector] and work.stamps[detector] != mark:
            if faults_left == 0:
                return -1
            faults_left -= 1
            pivot = wide(detector) if pivot < 0 else pivot
            for other in faults.neighbours.rows[
                faults.neighbours.starts[detector] : faults.neighbours.starts[detector + 1]
            ]:
                work.stamps[other] = mark
    return pivot


@subroutine
def _finish(faults: Faults, work: Work, wanted_hash: int, odds: float, count: int) -> int:
    """Add each fault that explains all that is left to the total of its class. Returns the classes so far."""
    detectors = len(faults.keys)
    mask = len(faults.slots) - 1
    slot = (wanted_hash >> 20) & mask
    while faults.slots[slot] >= 0:
        fault = wide(faults.slots[slot])
        if faults.hashes[fault] == wanted_hash and not work.barred[fault]:
            _apply(faults, work, fault, -1)
            for i in range(work.classes.shape[1]):
                work.classes[count, i] = -work.left[detectors + i] % faults.q
            _apply(faults, work, fault, 1)
            work.totals[count] = 0
            index = find_row(work.classes, count)
            work.totals[index] += odds * faults.odds[fault]
            count = min(max(count, index + 1), MOST_CLASSES)
        slot = (slot + 1) & mask
    return count


@inline
def _chosen(faults: Faults, work: Work, depth: int) -> int:
    return wide(faults.touching.rows[work.frames[depth, _NEXT] - 1])


@subroutine
def _search(faults: Faults, work: Work, lit: int, shot_hash: int, size: int) -> int:
    """Sum the sets of `size` faults, which is 2 or more. Returns the number of classes, and leaves `left` as it was."""
    touching = faults.touching
    frames = work.frames
    count = 0
    steps = 0
    depth = 0
    pivot = _pivot(faults, work, lit, size)
    if pivot < 0:
        return 0
    frames[0, _PIVOT] = pivot
    frames[0, _NEXT] = touching.starts[pivot]
    frames[0, _SEEN] = lit
    frames[0, _HASH] = shot_hash
    while depth >= 0:
        pivot = frames[depth, _PIVOT]
        if frames[depth, _NEXT] == touching.starts[pivot + 1] or steps > _STEPS:  # back up
            for fault in touching.rows[touching.starts[pivot] : frames[depth, _NEXT]]:
                if work.barred[fault] == depth + 1:
                    work.barred[fault] = 0
            depth -= 1
            if depth >= 0:
                _apply(faults, work, _chosen(faults, work, depth), 1)
            continue

        frames[depth, _NEXT] += 1
        fault = _chosen(faults, work, depth)
        if work.barred[fault]:
            continue
        work.barred[fault] = depth + 1
        steps += 1
        left_hash = frames[depth, _HASH] + _apply(faults, work, fault, -1)
        pivot = -1
        seen = frames[depth, _SEEN]
        if depth == size - 2:
            odds = 1.0
            for level in range(depth + 1):
                odds *= faults.odds[_chosen(faults, work, level)]
            count = _finish(faults, work, left_hash, odds, count)
        else:
            for target in faults.effects.rows[faults.effects.starts[fault] : faults.effects.starts[fault + 1]]:
                if target < len(faults.keys):
                    work.seen[seen] = target
                    seen += 1
            pivot = _pivot(faults, work, seen, size - depth - 1)
        if pivot < 0:
            _apply(faults, work, fault, 1)
            continue
        depth += 1
        frames[depth, _PIVOT] = pivot
        frames[depth, _NEXT] = touching.starts[pivot]
        frames[depth, _SEEN] = seen
        frames[depth, _HASH] = left_hash
    return count


@inline
def _total_of(work: Work, count: int, prediction: Array) -> float:
    for i in range(len(prediction)):
        work.classes[count, i] = prediction[i]
    index = find_row(work.classes, count)
    return work.totals[index] if index < count else 0.0


@subroutine
def _judge(faults: Faults, work: Work, lit: int, shot_hash: int, most: int, prediction: Array, spare: Array) -> float:
    """Replace the prediction if the lightest sets favour another class. Returns its log-odds against the old one."""
    for size in range(2, most + 1):
        count = _search(faults, work, lit, shot_hash, size)
        if not count:
            continue
        best = 0
        for index in range(count):
            if np.float32(work.totals[index]) > np.float32(work.totals[best]):
                best = index
        lightest = work.totals[best]
        given = _total_of(work, count, prediction)
        if np.float32(given) >= np.float32(lightest):
            break
        for i in range(len(spare)):
            spare[i] = work.classes[best, i]
        count = _search(faults, work, lit, shot_hash, size + 1)
        given_heavier = _total_of(work, count, prediction)
        other_heavier = _total_of(work, count, spare)
        if np.float32(given + given_heavier / _BENEFIT) >= np.float32(lightest + other_heavier / _BENEFIT):
            break
        for i in range(len(spare)):
            prediction[i] = spare[i]
        return max(0.0, np.log((lightest + other_heavier) / (given + given_heavier)))
    return np.nan


@kernel
def overrule(
    faults: Faults, work: Work, shots: Array, most: int, predictions: Array, spare: Array, leads: Array
) -> None:
    """Hold each prediction against the sets of 2 to `most` faults. A lead is NaN unless the prediction was replaced."""
    for shot in range(len(shots)):
        lit = 0
        shot_hash = 0
        for detector in range(shots.shape[1]):
            if shots[shot, detector]:
                work.left[detector] = shots[shot, detector]
                work.seen[lit] = detector
                lit += 1
                shot_hash += wide(shots[shot, detector]) * faults.keys[detector]
        leads[shot] = _judge(faults, work, lit, shot_hash, most, predictions[shot], spare)
        for detector in work.seen[:lit]:
            work.left[detector] = 0


@kernel
def fill_slots(hashes: Array, slots: Array) -> None:
    mask = len(slots) - 1
    for fault in range(len(hashes)):
        slot = (hashes[fault] >> 20) & mask
        while slots[slot] >= 0:
            slot = (slot + 1) & mask
        slots[slot] = fault
