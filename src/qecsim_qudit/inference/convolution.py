"""The engine of exact inference: carrying the law of the open targets from site to site.

The *state* P(x) is a dense array with an axis for each open target, the newest the most significant. A site convolves
it with its channel. With R e the response to the fault e, and w the mixing probability (see `inference.subspaces`),

    P'(x) = (1 - w) P(x) + w sum_e P(e | the site draws) P(x - R e).

A uniform channel draws the exponent of each generator on its own, so its sum is taken one generator at a time. A
detector that closes is fixed to zero and its axis removed. Only positive numbers are added, so each probability keeps
its relative accuracy however small it is, which a Fourier transform would not give.
"""

import math
from typing import NamedTuple

import numpy as np

from qecsim_qudit.circuit.channels import Channel, channel_table
from qecsim_qudit.inference.subspaces import GENERATORS, mixing_probability
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array, kernel, pasted, subroutine

NEVER = -1  # in place of the site after which a target closes
_MAX_TERMS = 100_000
_BUFFERS = 4
_STATE = 0  # the buffer that holds the state. The others are scratch


class _Sites(NamedTuple):
    """The model's arrays: see `NoiseSites`."""

    channels: Array
    starts: Array
    targets: Array
    responses: Array


class _Channels(NamedTuple):
    """Channel c lists the faults term_start[c]:term_start[c + 1]. If it lists none, it is uniform."""

    mixing: Array  # (channels,)
    term_start: Array  # (channels + 1,)
    terms: Array  # (terms, GENERATORS) exponents
    weights: Array  # (terms,) given that the site draws
    unit_faults: Array  # (GENERATORS, GENERATORS) the exponents of each generator alone


class _Work(NamedTuple):
    """Where a kernel takes `width`, that many axes are open, and the first q^width entries of a buffer are in use."""

    buffers: Array  # (_BUFFERS, q^most axes)
    axes: Array  # (most axes,) the target on each axis
    shift: Array  # (most axes,) a shift of each axis
    low: Array  # where the shift takes an index of the lower half of the axes
    high: Array  # and of the upper half


@subroutine
def _permutation(out: Array, shift: Array, k: int, q: int) -> int:
    """out[i] = the index of (digits of i) - k * shift, with the lowest digit first. Returns the number of indices."""
    size = 1
    out[0] = 0
    for step in shift:
        back = (q - k * step % q) % q
        for digit in range(q - 1, -1, -1):  # downwards, so that out[:size] is overwritten last
            moved = digit + back
            if moved >= q:
                moved -= q
            for i in range(size):
                out[digit * size + i] = out[i] + moved * size
        size *= q
    return size


@subroutine
def _shift_add(work: _Work, width: int, k: int, q: int, result: int, base: int, source: int, weight: float) -> None:
    """result(x) = base(x) + weight * source(x - k * shift), for three buffers. The result may be the base.

    The two halves of the axes are permuted apart, so the tables of indices have about q^(width / 2) entries.
    """
    half = (width + 1) // 2
    lows = _permutation(work.low, work.shift[:half], k, q)
    highs = _permutation(work.high, work.shift[half:width], k, q)
    for high in range(highs):
        out = work.buffers[result, high * lows :]
        kept = work.buffers[base, high * lows :]
        moved = work.buffers[source, work.high[high] * lows :]
        for low in range(lows):
            out[low] = kept[low] + weight * moved[np.uint64(work.low[low])]


@subroutine
def _aim(work: _Work, width: int, targets: Array, responses: Array, exponents: Array, q: int) -> bool:
    """Set the shift to responses (targets, GENERATORS) @ exponents. Returns whether it moves anything."""
    work.shift[:] = 0
    moves = False
    for entry in range(len(targets)):
        value = 0
        for generator in range(GENERATORS):
            value += exponents[generator] * responses[entry, generator]
        value %= q
        for axis in range(width):
            if work.axes[axis] == targets[entry]:
                work.shift[axis] = value
        moves |= value != 0
    return moves


@subroutine
def _spare_buffer(first: int, second: int) -> int:
    """A scratch buffer that is neither of these."""
    spare = _STATE + 1
    while spare in (first, second):
        spare += 1
    return spare


@subroutine
def _sum_multiples(work: _Work, width: int, q: int, source: int) -> int:
    """Sum the buffer f = source over all q multiples of the shift s. Returns the scratch buffer that has the sum.

    Let S_n(x) be the sum of f(x - j s) over j < n. Following the bits of q, S_q takes at most 2 log2(q) steps of

        S_2n(x) = S_n(x) + S_n(x - n s),        S_n+1(x) = f(x) + S_n(x - s).
    """
    bit = 1
    while 2 * bit <= q:
        bit *= 2
    partial = source  # the buffer that has S_n
    n = 1
    while bit > 1:
        bit //= 2
        doubled = _spare_buffer(source, partial)
        _shift_add(work, width, n, q, doubled, partial, partial, 1.0)
        partial = doubled
        n *= 2
        if q & bit:
            partial = _spare_buffer(source, doubled)
            _shift_add(work, width, 1, q, partial, source, doubled, 1.0)
            n += 1
    return partial


@pasted
def _open(work: _Work, width: int, targets: Array, q: int) -> int:
    """Give an axis to each of the targets that has none, with all the weight at zero. Returns the new width."""
    for target in targets:
        axis = 0
        while axis < width and work.axes[axis] != target:
            axis += 1
        if axis == width:
            size = q**width
            work.axes[width] = target
            work.buffers[_STATE, size : size * q] = 0.0
            width += 1
    return width


@pasted
def _convolve(
    work: _Work, width: int, targets: Array, responses: Array, channels: _Channels, channel: int, q: int
) -> None:
    """Take the state across one site, all of whose targets are open."""
    size = q**width
    first_term = channels.term_start[channel]
    stop_term = channels.term_start[channel + 1]
    # The law given that the site draws is `scale` times the buffer `drawn`.
    drawn = _STATE
    scale = 1.0
    if first_term < stop_term:
        drawn = _STATE + 1
        work.buffers[drawn, :size] = 0.0
        for term in range(first_term, stop_term):
            _aim(work, width, targets, responses, channels.terms[term], q)
            _shift_add(work, width, 1, q, drawn, drawn, _STATE, channels.weights[term])
    else:
        for generator in range(GENERATORS):
            if _aim(work, width, targets, responses, channels.unit_faults[generator], q):
                drawn = _sum_multiples(work, width, q, drawn)
                scale /= q
    if drawn != _STATE:
        w = channels.mixing[channel]
        state = work.buffers[_STATE]
        noisy = work.buffers[drawn]
        for i in range(size):
            state[i] = (1 - w) * state[i] + w * scale * noisy[i]


@subroutine
def _close(work: _Work, width: int, axis: int, q: int) -> float:
    """Keep the part of the state where an axis is zero, and normalize it. Returns the share that was kept."""
    state = work.buffers[_STATE]
    lows = q**axis
    highs = q ** (width - axis - 1)
    kept = 0.0
    for high in range(highs):
        for low in range(lows):
            probability = state[high * lows * q + low]
            state[high * lows + low] = probability
            kept += probability
    for i in range(highs * lows):
        state[i] /= kept
    for later in range(axis, width - 1):
        work.axes[later] = work.axes[later + 1]
    return kept


@kernel
def _carry(work: _Work, sites: _Sites, channels: _Channels, closes: Array, q: int) -> tuple[int, float]:
    """Run all sites; target t closes after site closes[t]. Returns the final width and the log of the share kept.

    Between sites the state sums to 1: it is the law of the open targets, given that all the closed ones are zero.
    """
    work.buffers[_STATE, 0] = 1.0
    width = 0
    log_kept = 0.0
    for site in range(len(sites.channels)):
        targets = sites.targets[sites.starts[site] : sites.starts[site + 1]]
        responses = sites.responses[sites.starts[site] : sites.starts[site + 1]]
        width = _open(work, width, targets, q)
        _convolve(work, width, targets, responses, channels, sites.channels[site], q)
        for axis in range(width - 1, -1, -1):
            if closes[work.axes[axis]] == site:
                kept = _close(work, width, axis, q)
                width -= 1
                if not kept > 0:
                    return width, -math.inf
                log_kept += math.log(kept)
    return width, log_kept


def _positive(channel: Channel, q: int) -> Channel:
    """Past full mixing 1 - w is negative, so list the faults to keep every term positive. An erasure needs it too."""
    overmixed = mixing_probability(channel, q) > 1 and channel.fault_count(q) <= _MAX_TERMS
    return channel.as_table(q) if overmixed or channel.heralded else channel


def _channel_arrays(model: ErrorModel) -> _Channels:
    q = model.dimension
    channels = [_positive(channel, q) for channel in model.channels]
    weights = []
    for channel in channels:
        for _, probability in channel.terms:
            weights.append(probability / channel.prob if channel.prob else 0.0)
    table = channel_table(channels)
    return _Channels(
        mixing=np.array([mixing_probability(channel, q) for channel in channels], np.float64),
        term_start=table.term_start,
        terms=table.terms,
        weights=np.array(weights, np.float64),
        unit_faults=np.eye(GENERATORS, dtype=np.int64),
    )


def _allocate(width: int, q: int) -> _Work:
    half_size = q ** ((width + 1) // 2)
    return _Work(
        buffers=np.empty((_BUFFERS, q**width)),
        axes=np.zeros(width, np.int64),
        shift=np.zeros(width, np.int64),
        low=np.zeros(half_size, np.int64),
        high=np.zeros(half_size, np.int64),
    )


def _law_of(wanted: list[int], work: _Work, width: int, q: int) -> Array:
    """The state, with an axis for each wanted target in turn. A target that never opened is certainly zero."""
    state = work.buffers[_STATE, : q**width].reshape((q,) * width)
    open_targets = work.axes[:width][::-1].tolist()  # NumPy has the most significant axis first
    order = [open_targets.index(target) for target in wanted if target in open_targets]
    support = tuple(slice(None) if target in open_targets else 0 for target in wanted)
    law = np.zeros((q,) * len(wanted))
    law[support] = np.maximum(state.transpose(order), 0)
    return law


def carry(model: ErrorModel, closes: Array, width: int, wanted: list[int]) -> tuple[Array, float]:
    """The law of the `wanted` targets, given that each target t that closes after site closes[t] is zero.

    Every target that some site shifts either closes or is wanted, and at most `width` are open at once. Returns an
    array with an axis for each wanted target, and the log of the condition's probability.
    """
    q = model.dimension
    sites = _Sites(channels=model.site_channels, starts=model.starts, targets=model.targets, responses=model.responses)
    channels = _channel_arrays(model)
    work = _allocate(width, q)
    final_width, log_kept = _carry(work, sites, channels, closes, q)
    if log_kept == -math.inf:
        return np.full((q,) * len(wanted), np.nan), log_kept
    return _law_of(wanted, work, final_width, q), log_kept


def unconditioned_law(model: ErrorModel, wanted: list[int]) -> Array:
    """The joint law of the `wanted` targets, with an axis for each. They include all that the sites shift."""
    closes = np.full(model.num_targets, NEVER)
    law, _ = carry(model, closes, len(wanted), wanted)
    return law
