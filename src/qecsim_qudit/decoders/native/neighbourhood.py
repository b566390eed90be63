"""Belief propagation around the lit detectors of one shot. Elsewhere the messages keep the values of a quiet shot."""

from typing import NamedTuple

import numpy as np

from qecsim_qudit.decoders.native.factor_graph import FactorGraph, sites_of_lines
from qecsim_qudit.decoders.native.propagation import Messages, messages, update_detectors, update_lines, update_sites
from qecsim_qudit.inference.patterns import SLOTS
from qecsim_qudit.support.jit import Array, inline, subroutine, wide

_NONE, _NEAR, _LISTED = range(3)


class Members(NamedTuple):
    items: Array
    marks: Array
    size: Array  # (1,)


class Neighbourhood(NamedTuple):
    detectors: Members
    lines: Members
    sites: Members
    site_starts: Array  # (lines + 1,) into line_sites
    line_sites: Array
    at_boundary: Array  # (detectors,) whether some line shifts it alone
    now: Messages
    quiet: Messages


def neighbourhood(g: FactorGraph, quiet_lanes: Messages) -> Neighbourhood:
    """From messages whose first lane has run on a shot with no lit detector."""
    copies = [messages([g], ()) for _ in range(2)]
    for own in copies:
        for name in ("to_lines", "from_sites", "odds", "evidence", "unsettled"):
            getattr(own, name)[:] = getattr(quiet_lanes, name)[:, 0]
    sizes = (len(g.detector_starts), len(g.priors), len(g.site_lines))
    members = [Members(np.zeros(size, np.int64), np.zeros(size, np.int8), np.zeros(1, np.int64)) for size in sizes]
    alone = np.isin(np.arange(sizes[0]), g.edge_detectors[g.line_starts[:-1][np.diff(g.line_starts) == 1]])
    return Neighbourhood(members[0], members[1], members[2], *sites_of_lines(g), alone, *copies)


@inline
def _add(members: Members, item: int) -> bool:
    new = members.marks[item] != _LISTED
    if new:
        members.marks[item], members.items[members.size[0]] = _LISTED, item
        members.size[0] += 1
    return bool(new)


@subroutine
def _find_detectors(g: FactorGraph, n: Neighbourhood, syndrome: Array) -> None:
    """The lit ones, and those between two of them or between one and the boundary."""
    for detector in range(len(g.detector_starts) - 1):
        if syndrome[detector]:
            n.now.values[detector] = syndrome[detector]
            _add(n.detectors, detector)
    lit = n.detectors.items[: n.detectors.size[0]]
    for turn in range(2):  # the second takes the marks off again
        for detector in lit:
            for line in g.detector_edges[g.detector_starts[detector] : g.detector_starts[detector + 1], 1]:
                for other in g.edge_detectors[g.line_starts[line] : g.line_starts[line + 1]]:
                    if turn == 0 and (n.detectors.marks[other] == _NEAR or n.at_boundary[other]):
                        _add(n.detectors, wide(other))
                    elif n.detectors.marks[other] != _LISTED:
                        n.detectors.marks[other] = _NONE if turn else _NEAR


@subroutine
def propagate_nearby(g: FactorGraph, n: Neighbourhood, syndrome: Array, sweeps: int, damping: float) -> None:
    """Only the sites of lines that join a lit detector to a listed one are updated."""
    _find_detectors(g, n, syndrome)
    for detector in n.detectors.items[: n.detectors.size[0]]:
        for line in g.detector_edges[g.detector_starts[detector] : g.detector_starts[detector + 1], 1]:
            _add(n.lines, wide(line))
            inside = syndrome[detector] != 0
            for other in g.edge_detectors[g.line_starts[line] : g.line_starts[line + 1]]:
                inside &= n.detectors.marks[other] == _LISTED
            for site in n.line_sites[n.site_starts[line] : n.site_starts[line + 1] if inside else 0]:
                for other in g.site_lines[site, : SLOTS if _add(n.sites, site) else 0]:
                    if other >= 0:
                        _add(n.lines, wide(other))
    stride = g.shapes.shape[1] - 1
    for detector in n.detectors.items[: n.detectors.size[0]]:
        for edge in g.detector_edges[g.detector_starts[detector] : g.detector_starts[detector + 1], 0]:
            for row in range(edge * stride, (edge + 1) * stride):
                n.now.to_lines[row] = 1
    for sweep in range(sweeps):
        update_sites(g, n.now, n.sites.items[: n.sites.size[0] if sweep else 0])
        update_detectors(g, n.now, n.detectors.items[: n.detectors.size[0]], np.float32(damping if sweep else 0))
        update_lines(g, n.now, n.lines.items[: n.lines.size[0]], np.float32(0))


@subroutine
def restore(g: FactorGraph, n: Neighbourhood) -> None:
    now, quiet, stride = n.now, n.quiet, g.shapes.shape[1] - 1
    for detector in n.detectors.items[: n.detectors.size[0]]:
        now.values[detector], n.detectors.marks[detector] = 0, _NONE
    for line in n.lines.items[: n.lines.size[0]]:
        now.odds[line], now.evidence[line] = quiet.odds[line], quiet.evidence[line]
        n.lines.marks[line] = _NONE
        for row in range(g.line_starts[line] * stride, g.line_starts[line + 1] * stride):
            now.to_lines[row] = quiet.to_lines[row]
    for site in n.sites.items[: n.sites.size[0]]:
        n.sites.marks[site] = _NONE
        for row in range(site * SLOTS, (site + 1) * SLOTS):
            now.from_sites[row] = quiet.from_sites[row]
    n.detectors.size[0] = n.lines.size[0] = n.sites.size[0] = 0
