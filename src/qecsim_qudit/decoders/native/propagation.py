"""Belief propagation over Z_q on a `FactorGraph`.

Detectors are updated one after another, each from the latest messages, and then the sites are. Messages are odds
against the charge 0. Each array holds rows of LANES shots, or single numbers for one shot: see `support.simd`.
"""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.decoders.native.detector_rule import Rule, answer, detector_rule, dimension
from qecsim_qudit.decoders.native.factor_graph import FactorGraph
from qecsim_qudit.inference.patterns import BOTH, SLOTS, STATES
from qecsim_qudit.support.jit import Array, inline, subroutine, wide
from qecsim_qudit.support.simd import aligned_rows, choose, higher, like, load, lower, store, truncate

_U = np.uint32
_SMALL, _LARGE = 1e-9, 1e9  # limits of a message. Products stay clear of the slow numbers below 1e-38
_TINY, _HUGE = 1e-18, 1e12


class Messages(NamedTuple):
    rule: Rule
    values: Array  # (detectors,) the syndrome
    to_lines: Array  # (edges * (q - 1),) from the detectors
    from_sites: Array  # (sites * SLOTS,)
    odds: Array  # (lines,) the sum of what its sites say
    evidence: Array  # (lines,) how much likelier its detectors find a charge than none
    beliefs: Array  # (lines * (q - 1),) the chance of each charge, averaged over the last sweeps
    charges: Array  # (lines,) the likeliest, as a float
    doubts: Array  # (lines,) the odds of the other charges against that one
    unsettled: Array  # (1,) 1 while the charges do not explain the syndrome. After that they stay
    scratch: Array
    tilts: Array  # (lines,) a factor on the odds, the same in all lanes


def messages(graphs: list[FactorGraph], lanes: tuple[int, ...]) -> Messages:
    """Room for any one of the graphs."""
    q, widest = graphs[0].shapes.shape[1], max(int(np.diff(g.detector_starts).max(initial=1)) for g in graphs)
    sizes = [(len(g.detector_starts), len(g.edge_values), len(g.site_lines), len(g.priors)) for g in graphs]
    detectors, edges, sites, lines = np.max(sizes, axis=0).tolist()
    rows = (detectors, edges * (q - 1), sites * SLOTS, lines, lines, lines * (q - 1), lines, lines, 1, 2 * STATES + q)
    arrays = [aligned_rows(count, lanes) for count in rows]
    return Messages(detector_rule(q, widest, lanes), *arrays, np.ones(lines, np.float32))  # type: ignore[call-arg]


@subroutine
def forget(g: FactorGraph, m: Messages) -> None:
    for row in range(len(g.edge_values) * (dimension(m.rule) - 1)):
        store(m.to_lines, row, 1)
    for site in range(len(g.site_lines)):
        for slot in range(SLOTS):
            store(m.from_sites, site * SLOTS + slot, g.site_priors[site, slot])
    store(m.unsettled, 0, 1)


@inline
def _gather(g: FactorGraph, m: Messages, line: int, edge: int, skipped: int) -> None:
    """Put in the scratch each charge's share times what the line's detectors say of it, from the one after `edge`."""
    q, start, stop = dimension(m.rule), wide(g.line_starts[_U(line)]), wide(g.line_starts[_U(line + 1)])
    for charge in range(1, q):
        store(m.scratch, charge, g.shapes[_U(line), charge])
    for _ in range(stop - start - skipped):
        edge += 1 - (stop - start) * (edge + 1 == stop)
        for charge in range(1, q):
            product = load(m.scratch, charge) * load(m.to_lines, edge * (q - 1) + charge - 1)
            store(m.scratch, charge, lower(higher(product, _TINY), _HUGE))


@subroutine
def update_detectors(g: FactorGraph, m: Messages, detectors: Array, damping: np.float32) -> None:
    q, laws = dimension(m.rule), m.rule.laws
    for detector in detectors:
        edges = g.detector_edges[g.detector_starts[detector] : g.detector_starts[detector + 1]]
        if len(edges) == 0:
            continue
        for i in range(len(edges)):
            edge, line = wide(edges[i, 0]), wide(edges[i, 1])
            odds, total = lower(load(m.odds, line), g.most) * m.tilts[_U(line)], like(laws, 1)
            _gather(g, m, line, edge, 1)
            for charge in range(1, q):
                weight = odds * load(m.scratch, charge)
                store(m.scratch, charge, weight)
                store(laws, i * q + charge, 0)
                total = total + weight
            scale, step, amount = like(laws, 1) / total, g.edge_values[_U(edge)], 0
            store(laws, i * q, higher(scale, _TINY))
            for charge in range(1, q):
                amount += step - q * (amount + step >= q)
                store(laws, i * q + amount, load(laws, i * q + amount) + higher(load(m.scratch, charge) * scale, _TINY))
        answer(m.rule, len(edges), m.values, wide(detector))
        for i in range(len(edges)):
            edge = wide(edges[i, 0])
            scale, step, amount = like(laws, 1) / higher(load(laws, i * q), _TINY), g.edge_values[_U(edge)], 0
            for charge in range(1, q):
                amount, row = amount + step - q * (amount + step >= q), edge * (q - 1) + charge - 1
                new = lower(higher(load(laws, i * q + amount) * scale, _SMALL), _LARGE)
                if damping:  # as a mixture of the two laws, which a large message does not swamp
                    old = load(m.to_lines, row)
                    kept, taken = (new + 1) * damping, (old + 1) * (np.float32(1) - damping)
                    new = (old * kept + new * taken) / (kept + taken)
                store(m.to_lines, row, new)


@subroutine
def update_lines(g: FactorGraph, m: Messages, lines: Array, keep: np.float32) -> None:
    """`keep` is the share of the beliefs so far in the new ones."""
    q, unsettled = dimension(m.rule), load(m.unsettled, 0)
    for line in lines:
        odds, evidence = lower(load(m.odds, line), g.most) * m.tilts[_U(line)], like(m.odds, 0)
        best, others, pick = like(m.odds, 1), like(m.odds, 0), like(m.odds, 0)
        _gather(g, m, wide(line), wide(g.line_starts[_U(line)]), 0)
        for charge in range(1, q):
            likelihood = load(m.scratch, charge)
            weight = odds * likelihood
            store(m.scratch, charge, weight)
            evidence, pick = evidence + likelihood, choose(weight, best, charge, pick)
            best, others = higher(weight, best), others + lower(weight, best)
        store(m.evidence, line, lower(evidence * m.tilts[_U(line)], _LARGE))
        store(m.charges, line, choose(unsettled, 0, pick, load(m.charges, line)))
        store(m.doubts, line, others / best)
        scale = like(m.odds, np.float32(1) - keep) / (best + others)
        for charge in range(1, q):
            row = line * (q - 1) + charge - 1
            store(m.beliefs, row, load(m.beliefs, row) * keep + higher(load(m.scratch, charge) * scale, _TINY))


@inline
def _tell(g: FactorGraph, m: Messages, site: int, slot: int, charged: float, quiet: float) -> None:
    line, row = g.site_lines[_U(site), slot], site * SLOTS + slot
    if line >= 0:
        new = lower(charged / quiet, g.most)
        store(m.odds, line, higher(load(m.odds, line) - load(m.from_sites, row) + new, higher(new, g.least)))
        store(m.from_sites, row, new)


@inline
def _heard(g: FactorGraph, m: Messages, site: int, slot: int) -> float:
    """The likelihood if the site charges this line, over that if it does not. Other sites may charge it too."""
    line, cancel = g.site_lines[_U(site), slot], np.float32(1 / (dimension(m.rule) - 1))
    if line < 0:
        return like(m.odds, 1)
    others = lower(higher(load(m.odds, line) - load(m.from_sites, site * SLOTS + slot), 0), g.most)
    evidence = load(m.evidence, line)
    charged = evidence + others * (evidence * (np.float32(1) - cancel) + cancel)
    return lower(higher(charged / (others * evidence + 1), 1e-7), 1e7)


@subroutine
def update_sites(g: FactorGraph, m: Messages, sites: Array) -> None:
    for site in sites:
        law = g.laws[_U(g.site_laws[_U(site)])]
        a1, a2, a3 = _heard(g, m, site, 0), _heard(g, m, site, 1), _heard(g, m, site, 2)
        b1, b2, b3 = _heard(g, m, site, 3), _heard(g, m, site, 4), _heard(g, m, site, 5)
        a12, b12 = a1 * a2, b1 * b2
        for i in range(STATES):  # the weight of each state of a block, summed over those of the other
            own = b1 * law[i, 1] + b2 * law[i, 2] + (b3 * law[i, 3] + b12 * law[i, BOTH]) + law[i, 0]
            other = a1 * law[1, i] + a2 * law[2, i] + (a3 * law[3, i] + a12 * law[BOTH, i]) + law[0, i]
            store(m.scratch, i, own)
            store(m.scratch, STATES + i, other)
        for block in range(2):
            r1, r2, r3 = (b1, b2, b3) if block else (a1, a2, a3)
            at = block * STATES
            c0, c1, c2 = load(m.scratch, at), load(m.scratch, at + 1), load(m.scratch, at + 2)
            c3, c12 = load(m.scratch, at + 3), load(m.scratch, at + BOTH)
            _tell(g, m, site, 3 * block, c1 + c12 * r2, c0 + c2 * r2 + c3 * r3)
            _tell(g, m, site, 3 * block + 1, c2 + c12 * r1, c0 + c1 * r1 + c3 * r3)
            _tell(g, m, site, 3 * block + 2, c3, c0 + c1 * r1 + (c2 + c12 * r1) * r2)


@subroutine
def note_settled(g: FactorGraph, m: Messages) -> None:
    q, unsettled = dimension(m.rule), like(m.odds, 0)
    for detector in range(len(g.detector_starts) - 1):
        total = like(m.odds, q) - load(m.values, detector)
        for entry in range(g.detector_starts[detector], g.detector_starts[detector + 1]):
            edge, line = g.detector_edges[_U(entry), 0], g.detector_edges[_U(entry), 1]
            total = total + load(m.charges, line) * g.edge_values[_U(edge)]
        unsettled = choose(total - truncate((total + 0.5) / q) * q, 0, 1, unsettled)
    store(m.unsettled, 0, unsettled)
