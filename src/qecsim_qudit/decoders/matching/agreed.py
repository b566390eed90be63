"""The circuit-level rule of Keppens et al.: pick one round's syndrome, and decode it alone at code capacity.

With three rounds, the syndrome of rounds 1 and 2 is taken if they agree and are not zero, else that of round 3. With
more, the last such pair among the noisy rounds is taken. Flags are not used.
"""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qecsim_qudit.algebra.modular import require_prime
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


@kernel
def _choose(detectors: Array, grid: Array, out: Array, syndrome: Array, q: int) -> None:
    """out (shots, checks) = the chosen round's syndrome. grid (rounds, checks) holds detector numbers."""
    rounds, checks = grid.shape
    for shot in range(len(out)):
        syndrome[:] = 0
        agreed = False
        for time in range(rounds):
            changed, lit = 0, 0
            for check in range(checks):
                change = detectors[shot, np.uint64(grid[time, check])]
                value = syndrome[check] + change
                syndrome[check] = value - q if value >= q else value
                changed |= change
                lit |= syndrome[check]
            if (not agreed) if time == rounds - 1 else (lit != 0 and changed == 0):
                agreed = True
                for check in range(checks):
                    out[shot, check] = syndrome[check]


def _grid(model: ErrorModel) -> Array:
    """The detectors by round and check, from how each check's detectors follow one another."""
    following = {before: index for index, before in enumerate(model.previous_detectors.tolist()) if before >= 0}
    chains = [[index] for index in np.flatnonzero(model.previous_detectors < 0).tolist()]
    for chain in chains:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    chains = [chain for chain in chains if len(chain) > 1] or chains
    if len({len(chain) for chain in chains}) != 1:
        raise InputError(
            "the agreed rule needs each check measured in every round, with detectors rec[now] - rec[before]."
        )
    return np.ascontiguousarray(np.array(chains, np.int64).T)


def _capacity_model(model: ErrorModel, first_round: Array) -> ErrorModel:
    """For each qudit, its first one-qudit site that shifts the first round's detectors and no later ones."""
    allowed = np.arange(model.num_targets) >= model.num_detectors
    allowed[first_round] = True
    sites: dict[int, int] = {}
    for site in np.flatnonzero((model.site_qudits[:, 0] >= 0) & (model.site_qudits[:, 1] < 0)).tolist():
        targets = model.targets[model.starts[site] : model.starts[site + 1]]
        if len(targets) and allowed[targets].all():
            sites.setdefault(int(model.site_qudits[site, 0]), site)
    if not sites:
        raise InputError(
            "the agreed rule builds its graph from noise on the data before the first round, and there is none."
        )
    capacity = model.restricted(np.array([sites[qudit] for qudit in sorted(sites)]), first_round)
    channels = [capacity.site(site)[0].with_probability(_GRAPH_RATE) for site in range(capacity.num_sites)]
    return replace(capacity, channels=tuple(channels), site_channels=np.arange(len(channels)))


@functools.lru_cache(16)
def _shared_decoder(
    name: str, inner: Callable[[ErrorModel], StatusDecoder], capacity: Alike[ErrorModel], channels: object
) -> CompiledDecoder:
    return CompiledDecoder(name, inner(capacity.model), capacity.model)


class _Agreed(StatusDecoder):
    finds_distinct = True  # after the round is chosen, where there are far fewer

    def __init__(self, model: ErrorModel, name: str, inner: Callable[[ErrorModel], StatusDecoder]) -> None:
        require_prime(model.dimension, f"decoder '{name}'")
        self._q, self._grid = model.dimension, _grid(model)
        capacity = _capacity_model(model, self._grid[0])
        self._inner = _shared_decoder(name, inner, Alike(capacity), capacity.channels)
        unused = model.num_detectors - self._grid.size
        self.method = "one round alone" + (f"; {unused} flag detectors unused" if unused else "")

    def decode_with_status(self, detectors: Array) -> tuple[Array, Array]:
        checks = self._grid.shape[1]
        chosen = np.zeros((len(detectors), checks), detectors.dtype)
        _choose(np.require(detectors, requirements=["C", "W"]), self._grid, chosen, np.zeros(checks, np.int64), self._q)
        return self._inner.decode_with_status(chosen)


def _declared(name: str, inner: Callable[[ErrorModel], StatusDecoder], *libraries: str) -> Declaration:
    return Declaration(
        lambda model: _Agreed(model, f"{name}_agreed", inner),
        f"The published rule: one round's syndrome, by {name} at code capacity",
        revision=1,
        seconds=lambda model, faults: 2e-7,
        libraries=libraries,
        recentred=False,  # it has priors of its own
    )


BM_AGREED = _declared("bm", BeliefMatcher, "ldpc", "pymatching")
MWPM_AGREED = _declared("mwpm", Matching, "pymatching")
