"""Circuits have the ids that release 0.2.0 (commit 88b4995) gave them, so its shots and counts are reused."""

import pytest

import qecsim_qudit as qq
from qecsim_qudit.formats.chp import parse_chp
from qecsim_qudit.formats.stim_circuits import parse_stim
from qecsim_qudit.study.identity import circuit_digest

DEVICE = [{"qudit": "*", "readout": 0.01, "t1": "50 30", "gate_time": 0.02, "pair_time": 0.1, "readout_time": 0.5}]


def memory(name, q, distance=None, noise="circuit", **keys):
    return qq.memory_circuit(qq.load_code(name, q, distance), noise, **keys)


RELEASED = {
    "954427a99c42ca18d29cd94b": lambda: memory("five_qudit", 7, flags=True, basis="both"),
    "7456a0f795028a95726e402e": lambda: memory("surface", 3, 3, erasure_share=0.3, reset_scale=2, bias=10),
    "c53ae3d47c9230437631b450": lambda: memory("surface", 4, 3, leak_scale=1, leak_return=0.1, leak_removal="swap"),
    "553dfc92f6d64d3e91e077ef": lambda: memory("xzzx", 5, 3, "phenomenological", basis="X", convention="mixing"),
    "f6c83be2c62668231a2ddb8e": lambda: memory("toric", 2, 2, "code_capacity", leak_scale=1, channel="flip"),
    "8dd890f743b1ed71b5a972e2": lambda: memory("surface", 3, 3, p=0, device=DEVICE),
    "3a0f7cceb208f4531e6f2588": lambda: qq.memory_circuit(
        qq.StabilizerCode.from_checks(["Y0 Y1^-1 X2^2", "Z3^2 Z4^3"], 5, schedule="greedy")
    ),
    "d3fbf686e0f6de073067e229": lambda: parse_stim(
        "RX 0\nISWAP 0 1\nMRY(0.1) !1\nMPP X0*Y1*Z2\nMX 0\nMPAD 1\nE(0.1) X0 X1 X2\nDETECTOR(1) rec[-1]"
    ),
    "31662b60b95a69632148abb0": lambda: qq.add_noise(
        parse_chp("d 3\nH 0\nTICK\nCZ 0 1\nM 1\nRESET 1\nTICK\nCNOT rec[-1] 0"), erasure_share=0.5
    ),
}


@pytest.mark.parametrize("released", RELEASED)
def test_a_circuit_keeps_its_id(released):
    assert circuit_digest(RELEASED[released]()) == released
