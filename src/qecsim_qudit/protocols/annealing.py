"""Simulated annealing of the layer of each coupling, that is, of each gate between a check's ancilla and a data qudit.

The energy is the number of broken rules of `codes.layers`, plus a price times the cost of the hooks. A rule is broken
by each two couplings that use one qudit in one layer, and by each two checks that disturb each other. A check never has
two couplings in one layer, because a move exchanges them.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qecsim_qudit.support.jit import Array, kernel, subroutine
from qecsim_qudit.support.rng import below, exponential

_HOT = 0.35  # the temperature at the first move, where a broken rule costs 1
_COLD = 0.06  # and at the last
_ROUNDING = 1e-6  # costs closer than this are equal

# The columns of Problem.clashes
_OTHER = 0  # the coupling whose factor does not commute with this one's
_PAIR = 1  # the number of their pair of checks
_COMMUTATOR = 2
_IS_FIRST = 3  # whether this coupling is of the pair's first check


class Problem(NamedTuple):
    checks: Array  # (couplings,) the check of each. Those of one check are adjacent
    qudits: Array  # (couplings,)
    first_couplings: Array  # (checks,)
    clash_starts: Array  # (couplings + 1,) into clashes
    clashes: Array  # (rows, 4) each clash twice, once from each of its couplings
    hook_starts: Array  # (checks,) into hook_prices, or -1 if the check's hooks are free
    hook_prices: Array  # for each set of a check's couplings, as a bit mask
    q: int


class _State(NamedTuple):
    layers: Array  # (couplings,) the layer of each, or -1 before it is placed
    slots: Array  # (checks, depth) the coupling in each layer, or -1
    loads: Array  # (qudits, depth) how many couplings use the qudit in each layer
    sums: Array  # (pairs,) of the commutators of the factors that the first check meets first, mod q. 0 obeys the rule
    best_layers: Array  # (couplings,)


@dataclass(frozen=True)
class Annealed:
    layers: list[int]  # for each coupling
    hook_cost: float


@subroutine
def _move(problem: Problem, state: _State, coupling: int, layer: int) -> int:
    """Put a coupling in a layer, and return the change in the number of broken rules.

    It keeps `loads` and `sums` true to `layers`. A clash counts once both its couplings are placed.
    """
    old_layer = state.layers[coupling]
    qudit = problem.qudits[coupling]
    change = 0
    if old_layer >= 0:
        state.loads[qudit, old_layer] -= 1
        change -= state.loads[qudit, old_layer]
    change += state.loads[qudit, layer]
    state.loads[qudit, layer] += 1
    state.layers[coupling] = layer
    state.slots[problem.checks[coupling], layer] = coupling

    for row in range(problem.clash_starts[coupling], problem.clash_starts[coupling + 1]):
        other_layer = state.layers[problem.clashes[row, _OTHER]]
        pair = problem.clashes[row, _PAIR]
        is_first = problem.clashes[row, _IS_FIRST]
        was_in_sum = old_layer >= 0 and (old_layer < other_layer if is_first else other_layer < old_layer)
        is_in_sum = layer < other_layer if is_first else other_layer < layer
        if other_layer >= 0 and was_in_sum != is_in_sum:
            commutator = problem.clashes[row, _COMMUTATOR]
            total = state.sums[pair] + (problem.q - commutator if was_in_sum else commutator)
            if total >= problem.q:
                total -= problem.q
            change += (total != 0) - (state.sums[pair] != 0)
            state.sums[pair] = total
    return change


@subroutine
def _hook_cost(problem: Problem, state: _State, check: int) -> float:
    """The sum, over the check's gates, of the price of a fault on its ancilla after that gate."""
    if problem.hook_starts[check] < 0:
        return 0.0
    met = 0  # a bit for each coupling so far
    cost = 0.0
    for layer in range(state.slots.shape[1]):
        coupling = state.slots[check, layer]
        if coupling >= 0:
            met |= 1 << (coupling - problem.first_couplings[check])
            cost += problem.hook_prices[problem.hook_starts[check] + met]
    return cost


@subroutine
def _exchange(problem: Problem, state: _State, coupling: int, layer: int) -> int:
    """Move a coupling to a layer, and any that its check has there to the layer that it leaves. Returns as `_move`."""
    check = problem.checks[coupling]
    old_layer = state.layers[coupling]
    displaced = state.slots[check, layer]
    state.slots[check, old_layer] = -1
    change = _move(problem, state, coupling, layer)
    if displaced >= 0:
        change += _move(problem, state, displaced, old_layer)
    return change


@kernel
def _anneal(problem: Problem, state: _State, price: float, moves: int, rng: Array) -> float:
    """Leave in `best_layers` the schedule with the cheapest hooks that broke no rule. Returns their cost, or infinity.

    The state starts empty. Throughout, `broken` and `hook_cost` are those of its present layers.
    """
    num_couplings = len(state.layers)
    broken = 0
    for coupling in range(num_couplings):
        place_in_check = coupling - problem.first_couplings[problem.checks[coupling]]
        broken += _move(problem, state, coupling, place_in_check)
    hook_cost = 0.0
    for check in range(len(problem.first_couplings)):
        hook_cost += _hook_cost(problem, state, check)

    least_cost = math.inf
    temperature = _HOT
    for _ in range(moves):
        temperature -= (_HOT - _COLD) / moves
        coupling = below(rng, num_couplings)
        layer = below(rng, state.slots.shape[1])
        old_layer = state.layers[coupling]
        if old_layer != layer:
            cost_before = _hook_cost(problem, state, problem.checks[coupling])
            more_broken = _exchange(problem, state, coupling, layer)
            more_cost = _hook_cost(problem, state, problem.checks[coupling]) - cost_before
            # Metropolis' rule: a rise E in the energy is accepted with the probability exp(-E / temperature).
            if more_broken + price * more_cost > temperature * exponential(rng):
                _exchange(problem, state, coupling, old_layer)
                continue
            broken += more_broken
            hook_cost += more_cost
        if broken == 0 and hook_cost < least_cost - _ROUNDING:
            least_cost = hook_cost
            for index in range(num_couplings):
                state.best_layers[index] = state.layers[index]
            if least_cost < _ROUNDING or price == 0:
                break
    return least_cost


def anneal(problem: Problem, num_qudits: int, depth: int, price: float, moves: int, rng: Array) -> Annealed | None:
    """The schedule of `depth` layers with the cheapest hooks that one run meets, or None if each breaks a rule."""
    num_couplings = len(problem.checks)
    state = _State(
        layers=np.full(num_couplings, -1),
        slots=np.full((len(problem.first_couplings), depth), -1),
        loads=np.zeros((num_qudits, depth), np.int64),
        sums=np.zeros(len(problem.clashes), np.int64),
        best_layers=np.full(num_couplings, -1),
    )
    cost = _anneal(problem, state, price, moves, rng)
    return None if cost == math.inf else Annealed(layers=state.best_layers.tolist(), hook_cost=cost)
