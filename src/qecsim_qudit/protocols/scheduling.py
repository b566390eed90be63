"""Finding a schedule for any code, by simulated annealing.

A fault on an ancilla spreads to the qudits that its check has yet to meet: a *hook*. A hook that lies along a light
logical operator shortens it. So beside the rules of `codes.layers`, the annealing pays for each hook by how much it
shortens the light logical operators that a random search has found. Among the shallowest schedules that obey the rules,
the one is taken under whose hooks the lightest logical operator needs the most faults.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from qecsim_qudit.algebra.light_words import Word, light_words, sparse_columns
from qecsim_qudit.algebra.modular import prime_factors
from qecsim_qudit.codes import layers as rules
from qecsim_qudit.codes.code import StabilizerCode
from qecsim_qudit.support.jit import Array, kernel, subroutine
from qecsim_qudit.support.rng import below, exponential, first_state, make_key

_HEAVIEST = 10  # the hooks of a heavier check are too many to price
_PRICES = (0.5, 0.3, 0.15, 0.0)  # of the worst hook in each attempt, where a broken rule costs 1
_HOT, _COLD = 0.35, 0.06
_MOVES = 12_000  # for each coupling
_MOST_MOVES = 20_000_000
_SPARE_LAYERS = 2  # beyond the fewest conceivable, that a larger fault distance is worth


class _Problem(NamedTuple):
    checks: Array  # (couplings,)
    qudits: Array  # (couplings,)
    firsts: Array  # (checks,) the first coupling of each
    starts: Array  # (couplings + 1,) into clashes
    clashes: Array  # rows (other coupling, pair of checks, commutator, whether this one is of the first check)
    hook_starts: Array  # (checks,) into hooks, or -1
    hooks: Array  # the price of each set of a check's couplings
    q: int


class _Trial(NamedTuple):
    times: Array  # (couplings,), or -1
    slots: Array  # (checks, depth) couplings, or -1
    loads: Array  # (qudits, depth)
    sums: Array  # (pairs,) of the commutators of the factors that the first check meets first, mod q
    best: Array  # times


@subroutine
def _move(p: _Problem, t: _Trial, coupling: int, time: int) -> int:
    """Returns the change in the number of broken rules. A pair of couplings counts once both have a time."""
    old, qudit, change = t.times[coupling], p.qudits[coupling], 0
    if old >= 0:
        t.loads[qudit, old] -= 1
        change -= t.loads[qudit, old]
    change += t.loads[qudit, time]
    t.loads[qudit, time] += 1
    t.times[coupling], t.slots[p.checks[coupling], time] = time, coupling
    for row in range(p.starts[coupling], p.starts[coupling + 1]):
        other, pair, first = t.times[p.clashes[row, 0]], p.clashes[row, 1], p.clashes[row, 3]
        before = old >= 0 and (old < other if first else other < old)
        if other >= 0 and before != (time < other if first else other < time):
            total = t.sums[pair] + (p.q - p.clashes[row, 2] if before else p.clashes[row, 2])
            total = total - p.q if total >= p.q else total
            change += (total != 0) - (t.sums[pair] != 0)
            t.sums[pair] = total
    return change


@subroutine
def _hook_cost(p: _Problem, t: _Trial, check: int) -> float:
    met, cost = 0, 0.0
    for time in range(t.slots.shape[1] if p.hook_starts[check] >= 0 else 0):
        if t.slots[check, time] >= 0:
            met |= 1 << (t.slots[check, time] - p.firsts[check])
            cost += p.hooks[p.hook_starts[check] + met]
    return cost


@subroutine
def _exchange(p: _Problem, t: _Trial, coupling: int, time: int) -> int:
    """Move a coupling to a layer, and any that its check has there to the layer that it leaves."""
    old, other = t.times[coupling], t.slots[p.checks[coupling], time]
    t.slots[p.checks[coupling], old] = -1
    return _move(p, t, coupling, time) + (_move(p, t, other, old) if other >= 0 else 0)


@kernel
def _anneal(p: _Problem, t: _Trial, price: float, moves: int, rng: Array) -> float:
    """Leave in `best` the schedule with the cheapest hooks that broke no rule, and return their cost, or infinity."""
    broken, hooks, least, heat = 0, 0.0, math.inf, _HOT
    for coupling in range(len(t.times)):
        broken += _move(p, t, coupling, coupling - p.firsts[p.checks[coupling]])
    for check in range(len(p.firsts)):
        hooks += _hook_cost(p, t, check)
    for _ in range(moves):
        heat -= (_HOT - _COLD) / moves
        coupling, time = below(rng, len(t.times)), below(rng, t.slots.shape[1])
        old = t.times[coupling]
        if old != time:
            before = _hook_cost(p, t, p.checks[coupling])
            change = _exchange(p, t, coupling, time)
            gain = _hook_cost(p, t, p.checks[coupling]) - before
            if change + price * gain > heat * exponential(rng):
                _exchange(p, t, coupling, old)
                continue
            broken, hooks = broken + change, hooks + gain
        if broken == 0 and hooks < least - 1e-6:
            least = hooks
            for i in range(len(t.times)):
                t.best[i] = t.times[i]
            if least < 1e-6 or price == 0:
                break
    return least


def _responses(code: StabilizerCode) -> Array:
    """For X and then Z on each qudit in turn, its commutators with the checks, then with the logical operators."""
    operators, n = np.vstack([code.checks, code.logical_x, code.logical_z]).T, code.n
    return np.stack([operators[n:-1], -operators[:n] % code.dimension], axis=1).reshape(2 * n, -1)


def light_logicals(code: StabilizerCode, trials: int, hooks: Array | None = None) -> list[Word]:
    """Column 2j is X on qudit j and column 2j + 1 is Z. Any hooks, as rows of that form, follow as single faults."""
    q, responses = code.dimension, _responses(code)
    groups: Array = np.arange(2 * code.n) // 2
    if hooks is not None:
        responses = np.vstack([responses, np.asarray(hooks @ responses)])
        groups = np.append(groups, code.n + np.arange(hooks.shape[0]))
    words = []
    for prime in prime_factors(q):  # times q / prime, a word mod that prime is one mod q
        for word in light_words(sparse_columns(responses % prime), len(code.checks), prime, trials, groups):
            words.append(Word(word.weight, word.columns, tuple(value * q // prime for value in word.coefficients)))
    return sorted(words, key=lambda word: word.weight)


def _hook_prices(code: StabilizerCode, words: list[Word]) -> tuple[Array, Array]:
    q, n = code.dimension, code.n
    words = [word for word in words if word.weight <= words[0].weight + 1][:4000]
    pool = np.zeros((len(words), 2 * n), np.int32)
    for row, word in zip(pool, words, strict=True):
        row[list(word.columns)] = word.coefficients
    excess, tables = np.array([word.weight - words[0].weight for word in words]), []
    for check, order in zip(code.checks, map(np.array, code.orders), strict=True):
        if len(order) > _HEAVIEST:
            tables.append(np.zeros(0))
            continue
        sets, prices = np.arange(2 ** len(order))[:, None] >> np.arange(len(order)) & 1, np.zeros(2 ** len(order))
        x, z = pool[:, 2 * order], pool[:, 2 * order + 1]
        near = np.count_nonzero(x | z, axis=1) > 1
        for k in range(1, min(q, 32)):
            cancels = (x[near] == k * check[order] % q) & (z[near] == k * check[n + order] % q)
            gains = sets @ (cancels * (x | z > 0)[near] * 1.0 - (x | z == 0)[near]).T - 1
            prices += ((gains > 0) * 4.0 ** (gains - 2 * excess[near])).sum(axis=1)
        sizes = sets.sum(axis=1)
        tables.append((prices + prices[::-1]) * (sizes > 1) * (sizes < len(order) - 1))  # the rest is the same hook
    flat, sizes = np.concatenate([np.zeros(1), *tables]), np.array([len(table) for table in tables])
    return np.where(sizes, 1 + np.cumsum(sizes) - sizes, -1), np.sqrt(np.sqrt(flat / max(flat.max(), 1e-9)))


def _problem(code: StabilizerCode, words: list[Word]) -> _Problem:
    sizes = np.array([len(order) for order in code.orders])
    owners, found = np.repeat(np.arange(len(sizes)), sizes), rules.clashes(code.checks, code.orders, code.dimension)
    first, second, values = found.T
    pairs = np.unique(owners[first] * len(sizes) + owners[second], return_inverse=True)[1]
    rows = np.vstack([np.column_stack([b, pairs, values, 0 * pairs + (b is second)]) for b in (second, first)])
    own = np.concatenate([first, second])
    starts, rows = np.searchsorted(np.sort(own), np.arange(len(owners) + 1)), rows[np.argsort(own, kind="stable")]
    qudits, firsts = np.concatenate(code.orders), np.cumsum(sizes) - sizes
    return _Problem(owners, qudits, firsts, starts, rows, *_hook_prices(code, words), code.dimension)


def _hook_distance(code: StabilizerCode, trials: int) -> int:
    from scipy.sparse import lil_matrix

    tails = [(check, order[cut:]) for check, order in enumerate(code.orders) for cut in range(2, len(order) - 1)]
    hooks = lil_matrix((len(tails), 2 * code.n), dtype=np.int64)
    for row, (check, tail) in enumerate(tails):
        for qudit in tail:
            hooks[row, 2 * qudit : 2 * qudit + 2] = code.checks[check, [qudit, code.n + qudit]]
    return light_logicals(code, trials, hooks.tocsr())[0].weight


@functools.lru_cache(maxsize=16)
def scheduled(code: StabilizerCode) -> StabilizerCode:
    """The code with layers. They depend on the code alone, and are never deeper than the greedy ones."""
    greedy, trials = code.with_schedule("greedy"), max(8, min(4 * code.n, 600, 10**8 // code.n**2))
    words = light_logicals(code, trials)
    p, rng = _problem(code, words), first_state(make_key(0))
    fewest = int(max(np.bincount(p.checks).max(), np.bincount(p.qudits).max()))
    moves = min(_MOVES * len(p.checks), _MOST_MOVES, 10 * _MOST_MOVES * len(p.checks) // (1 + len(p.clashes)))
    found: list[tuple[int, int, float, StabilizerCode]] = []
    for depth in range(fewest, min(2 * fewest + 2, max(map(max, greedy.layers or ())) + 2)):
        for price in _PRICES[::-1]:  # if the rules cannot be met alone, they cannot with a price on hooks
            times, best = np.full((2, len(p.checks)), -1)
            slots, loads = np.full((len(p.firsts), depth), -1), np.zeros((code.n, depth), np.int64)
            cost = _anneal(p, _Trial(times, slots, loads, np.zeros(len(p.clashes), np.int64), best), price, moves, rng)
            if cost == math.inf:
                break
            orders, layers = rules.in_time_order(code.orders, rules.by_check(best.tolist(), code.orders))
            candidate = code.changed(orders=orders, layers=layers, automatic=False)
            found.append((-_hook_distance(candidate, trials // 2), depth, cost, candidate))
        if found and (depth >= fewest + _SPARE_LAYERS or min(entry[0] for entry in found) <= -words[0].weight):
            break
    return min(found, key=lambda entry: entry[:3])[3] if found else greedy
