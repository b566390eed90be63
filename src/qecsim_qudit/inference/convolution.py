"""The engine of exact inference: carrying the law of the open targets from site to site.

The state is a dense array with an axis for each open target, the newest the most significant. A site convolves it
with its channel; a detector that closes is fixed to zero and its axis removed. Only positive numbers are added, so
each probability keeps its relative accuracy however small it is, which a Fourier transform would not give.
"""

import math
from typing import NamedTuple

import numpy as np

from qecsim_qudit.circuit.channels import Channel, channel_table
from qecsim_qudit.inference.subspaces import mixing_probability
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel, subroutine

_MAX_TERMS = 100_000


class _Work(NamedTuple):
    buffers: Array  # (4, q^width); the state is in the first
    axes: Array  # (width,) the target on each axis
    shift: Array  # (width,) a shift of each axis
    low: Array  # where the shift takes an index of the lower half of the axes
    high: Array  # and of the upper half


@subroutine
def _permutation(out: Array, shift: Array, k: int, q: int) -> int:
    """out[i] = the index of (digits of i) - k * shift. Returns the number of indices."""
    size = 1
    out[0] = 0
    for step in shift:
        back = (q - k * step % q) % q
        for digit in range(q - 1, -1, -1):
            moved = (digit + back if digit + back < q else digit + back - q) * size
            for i in range(size):
                out[digit * size + i] = out[i] + moved
        size *= q
    return size


@subroutine
def _shift_add(work: _Work, width: int, k: int, q: int, target: int, base: int, source: int, weight: float) -> None:
    """Buffer target = buffer base + weight * (buffer source, moved by k * shift). Source and target differ."""
    half = (width + 1) // 2
    lows, highs = _permutation(work.low, work.shift[:half], k, q), _permutation(work.high, work.shift[half:width], k, q)
    for high in range(highs):
        out, kept = work.buffers[target, high * lows :], work.buffers[base, high * lows :]
        moved = work.buffers[source, work.high[high] * lows :]
        for low in range(lows):
            out[low] = kept[low] + weight * moved[np.uint64(work.low[low])]


@subroutine
def _aim(work: _Work, width: int, targets: Array, responses: Array, exponents: Array, q: int) -> bool:
    """Set the shift to the response to a fault. Returns whether it moves anything."""
    work.shift[:] = 0
    moves = False
    for entry in range(len(targets)):
        value = 0
        for i in range(4):
            value += exponents[i] * responses[entry, i]
        for axis in range(width):
            if work.axes[axis] == targets[entry]:
                work.shift[axis] = value % q
        moves |= value % q != 0
    return moves


@subroutine
def _sum_multiples(work: _Work, width: int, q: int, source: int) -> int:
    """Sum a buffer over all q multiples of the shift, by doubling. Returns the buffer, 1 to 3, that has the sum."""
    current, count, bit = source, 1, 1
    while 2 * bit <= q:
        bit *= 2
    while bit > 1:
        bit //= 2
        for odd in range(2 if q & bit else 1):
            free = 1
            while free in (source, current):
                free += 1
            _shift_add(work, width, 1 if odd else count, q, free, source if odd else current, current, 1.0)
            current, count = free, count + 1 if odd else 2 * count
    return current


@subroutine
def _close(work: _Work, width: int, axis: int, q: int) -> float:
    """Keep the part of the state where an axis is zero, and normalize it. Returns the share that was kept."""
    state, inner, outer, total = work.buffers[0], q**axis, q ** (width - axis - 1), 0.0
    for high in range(outer):
        for low in range(inner):
            state[high * inner + low] = state[high * inner * q + low]
            total += state[high * inner + low]
    for i in range(outer * inner):
        state[i] /= total
    for i in range(axis, width - 1):
        work.axes[i] = work.axes[i + 1]
    return total


@kernel
def _carry(
    work: _Work,
    sites: tuple[Array, Array, Array, Array],
    channels: tuple[Array, Array, Array, Array],
    closes: Array,
    unit: Array,
    q: int,
) -> tuple[int, float]:
    """Run all sites; target t closes after site closes[t]. Returns the final width and the log of the share kept."""
    site_channels, starts, all_targets, all_responses = sites
    mixing, term_start, terms, weights = channels
    state, width, size, log_kept = work.buffers[0], 0, 1, 0.0
    state[0] = 1.0
    for site in range(len(site_channels)):
        targets, responses = (
            all_targets[starts[site] : starts[site + 1]],
            all_responses[starts[site] : starts[site + 1]],
        )
        for target in targets:
            axis = 0
            while axis < width and work.axes[axis] != target:
                axis += 1
            if axis == width:
                work.axes[width] = target
                state[size : size * q] = 0.0
                width, size = width + 1, size * q
        channel = site_channels[site]
        w, current, scale = mixing[channel], 0, 1.0
        if term_start[channel] < term_start[channel + 1]:
            current = 1
            work.buffers[current, :size] = 0.0
            for term in range(term_start[channel], term_start[channel + 1]):
                _aim(work, width, targets, responses, terms[term], q)
                _shift_add(work, width, 1, q, current, current, 0, weights[term])
        else:
            for generator in range(4):
                if _aim(work, width, targets, responses, unit[generator], q):
                    current, scale = _sum_multiples(work, width, q, current), scale / q
        noisy = work.buffers[current]
        for i in range(size if current else 0):
            state[i] = (1 - w) * state[i] + w * scale * noisy[i]
        for axis in range(width - 1, -1, -1):
            if closes[work.axes[axis]] == site:
                kept = _close(work, width, axis, q)
                width, size = width - 1, size // q
                if not kept > 0:
                    return width, -math.inf
                log_kept += math.log(kept)
    return width, log_kept


def _positive(channel: Channel, q: int) -> Channel:
    """Past full mixing 1 - w is negative, so list the faults to keep every term positive. An erasure needs it too."""
    overmixed = mixing_probability(channel, q) > 1 and channel.fault_count(q) <= _MAX_TERMS
    return channel.as_table(q) if overmixed or channel.heralded else channel


def carry(model: ErrorModel, closes: Array, width: int, wanted: list[int]) -> tuple[Array, float]:
    """The law of the `wanted` targets, given that each target t that closes after site closes[t] is zero.

    Every target that some site shifts either closes or is wanted, and at most `width` are open at once. Returns an
    array with an axis for each wanted target, and the log of the condition's probability.
    """
    q = model.dimension
    channels = [_positive(channel, q) for channel in model.channels]
    table = channel_table(channels)
    mixing = np.array([mixing_probability(channel, q) for channel in channels], np.float64)
    weights = np.array([weight / c.prob if c.prob else 0.0 for c in channels for _, weight in c.terms], np.float64)
    halves = np.zeros((2, q ** ((width + 1) // 2)), np.int64)
    work = _Work(np.empty((4, q**width)), np.zeros(width, np.int64), np.zeros(width, np.int64), halves[0], halves[1])
    sites = (model.site_channels, model.starts, model.targets, model.responses)
    final, log_kept = _carry(
        work, sites, (mixing, table.term_start, table.terms, weights), closes, np.eye(4, dtype=np.int64), q
    )
    if log_kept == -math.inf:
        return np.full((q,) * len(wanted), np.nan), log_kept
    axes = work.axes[:final][::-1].tolist()
    law = np.zeros((q,) * len(wanted))
    state = work.buffers[0, : q**final].reshape((q,) * final).transpose([axes.index(t) for t in wanted if t in axes])
    law[tuple(slice(None) if target in axes else 0 for target in wanted)] = np.maximum(state, 0)
    return law, log_kept
