"""The circuit-level rule of Keppens et al.: pick one round's syndrome, and decode it alone at code capacity.

With three rounds, the syndrome of rounds 1 and 2 is taken if they agree and are not zero, else that of round 3. With
more, the last such pair among the noisy rounds is taken. Flags are not used.

A detector is the change in its check since the round before. So a round's syndrome is the sum of the detectors up to
it, and it agrees with the round before if its own detectors are all zero.
"""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qecsim_qudit.algebra.modular import require_prime
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.decoders.matching.bm import BeliefMatcher
from qecsim_qudit.decoders.matching.mwpm import Matching
from qecsim_qudit.decoders.protocol import Declaration, StatusDecoder
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.sites import Alike
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.jit import Array, kernel

# The code-capacity graph is built at this rate whatever p is, so one decoder serves a whole curve.
_GRAPH_RATE = 0.01
_Factory = Callable[[ErrorModel], StatusDecoder]


@kernel
def _choose(detectors: Array, grid: Array, out: Array, syndrome: Array, q: int) -> None:
    """out (shots, checks) = the chosen round's syndrome.

    grid (rounds, checks) holds detector numbers. syndrome (checks,) is scratch: the sum of a shot's rounds so far.
    """
    rounds, checks = grid.shape
    for shot in range(len(out)):
        syndrome[:] = 0
        agreed = False
        for time in range(rounds):
            changed = 0
            lit = 0
            for check in range(checks):
                change = detectors[shot, np.uint64(grid[time, check])]
                value = syndrome[check] + change
                syndrome[check] = value - q if value >= q else value
                changed |= change
                lit |= syndrome[check]
            repeats_previous = lit != 0 and changed == 0
            is_noisy_round = time < rounds - 1
            taken = repeats_previous if is_noisy_round else not agreed
            if taken:
                agreed = True
                for check in range(checks):
                    out[shot, check] = syndrome[check]


def _grid(model: ErrorModel) -> Array:
    """The detectors (rounds, checks), from how each check's detectors follow one another."""
    previous = model.previous_detectors
    following = {earlier: detector for detector, earlier in enumerate(previous.tolist()) if earlier >= 0}
    chains = []
    for first in np.flatnonzero(previous < 0).tolist():
        chain = [first]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        chains.append(chain)
    # A detector on its own is a flag, unless there is just one round.
    if any(len(chain) > 1 for chain in chains):
        chains = [chain for chain in chains if len(chain) > 1]
    lengths = {len(chain) for chain in chains}
    if len(lengths) != 1:
        raise InputError(
            "the agreed rule needs each check measured in every round, with detectors rec[now] - rec[before]."
        )
    return np.ascontiguousarray(np.array(chains, np.int64).T)


def _capacity_model(model: ErrorModel, first_round: Array) -> ErrorModel:
    """For each qudit, its first one-qudit site that shifts the first round's detectors and no later ones."""
    allowed = np.zeros(model.num_targets, np.bool_)
    allowed[first_round] = True
    allowed[model.num_detectors :] = True
    qudits, partners = model.site_qudits.T
    on_one_qudit = (qudits >= 0) & (partners < 0)
    first_sites: dict[int, int] = {}
    for site in np.flatnonzero(on_one_qudit).tolist():
        targets = model.targets[model.starts[site] : model.starts[site + 1]]
        if len(targets) and allowed[targets].all():
            first_sites.setdefault(int(qudits[site]), site)
    if not first_sites:
        raise InputError(
            "the agreed rule builds its graph from noise on the data before the first round, and there is none."
        )
    sites = np.array([first_sites[qudit] for qudit in sorted(first_sites)])
    capacity = model.restricted(sites, first_round)
    channels = [capacity.channels[number].with_probability(_GRAPH_RATE) for number in capacity.site_channels.tolist()]
    return replace(capacity, channels=tuple(channels), site_channels=np.arange(len(channels)))


@functools.lru_cache(16)
def _shared_decoder(
    name: str, inner: _Factory, capacity: Alike[ErrorModel], channels: tuple[Channel, ...]
) -> CompiledDecoder:
    """`channels` is only a part of the cache's key, since `Alike` does not compare them."""
    return CompiledDecoder(name, inner(capacity.model), capacity.model)


class _Agreed(StatusDecoder):
    finds_distinct = True  # after the round is chosen, where there are far fewer

    def __init__(self, model: ErrorModel, name: str, inner: _Factory) -> None:
        require_prime(model.dimension, f"decoder '{name}'")
        self._q = model.dimension
        self._grid = _grid(model)
        capacity = _capacity_model(model, first_round=self._grid[0])
        self._inner = _shared_decoder(name, inner, Alike(capacity), capacity.channels)
        self.method = "one round alone"
        if later := model.num_detectors - 1 - int(self._grid.max()):
            self.method += f", without the {later} detectors after the last"
        unused = model.num_detectors - self._grid.size - later
        if unused:
            self.method += f"; {unused} flag detectors unused"

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        checks = self._grid.shape[1]
        detectors = np.require(detectors, requirements=["C", "W"])  # any other kind would be compiled for anew
        chosen = np.zeros((len(detectors), checks), detectors.dtype)
        scratch = np.zeros(checks, np.int64)
        _choose(detectors, self._grid, chosen, scratch, self._q)
        return self._inner.decode_with_status(chosen)


def _declared(name: str, inner: _Factory, libraries: tuple[str, ...]) -> Declaration:
    """The rule, with the decoder `inner`, which is called `name`, for the round that it picks."""
    return Declaration(
        build=lambda model: _Agreed(model, f"{name}_agreed", inner),
        summary=f"The published rule: one round's syndrome, by {name} at code capacity",
        revision=1,
        seconds=lambda model, faults: 2e-7,
        libraries=libraries,
        recentred=False,  # it has priors of its own
    )


BM_AGREED = _declared("bm", BeliefMatcher, libraries=("ldpc", "pymatching"))
MWPM_AGREED = _declared("mwpm", Matching, libraries=("pymatching",))
