"""Sampling many shots"""

from argparse import Namespace

import numpy as np
import sdim
from sdim.dem import DetectorErrorModel

import qecsim_qudit as qq
from benchmarks.harness import compare, five_qudit, require_same_rates, timed, to_stim, unpacked
from qecsim_qudit.experiments.peers import to_sdim

SHOTS = 10**6


def detectors(circuit: qq.Circuit, label: str) -> None:
    ours, theirs = circuit.compile_detector_sampler(1), DetectorErrorModel.from_circuit(to_sdim(circuit))
    peer = theirs.compile_sampler(seed=1)
    for sampler in (ours, peer, ours):  # the allocator settles, for both alike
        sampler.sample(SHOTS)
    (our_time, found), (their_time, expected) = timed(lambda: ours.sample(SHOTS)), timed(lambda: peer.sample(SHOTS))
    require_same_rates(np.hstack(found), np.hstack(expected), label)
    compare(label, our_time, "sdim error model", their_time)


def records(circuit: qq.Circuit, twin: qq.Circuit) -> None:
    label, few = f"records, q = {circuit.dimension}, 1e6 shots", 50_000
    ours, program = circuit.compile_sampler(1), sdim.Program(to_sdim(circuit))
    our_time, _ = timed(lambda: ours.sample(SHOTS))
    their_time, (_, (expected, _)) = timed(lambda: program.simulate(shots=few + 1, raw_detector_output=True))
    found = qq.Program(circuit).simulate(shots=few + 1, raw_detector_output=True)[1][0]
    require_same_rates(found.T, np.transpose(expected), label)
    compare(label, our_time, "sdim frames (from 5e4 shots)", their_time * SHOTS / few)
    peer = to_stim(twin).compile_sampler(seed=1)
    their_time, expected = timed(lambda: peer.sample(SHOTS, bit_packed=True))
    require_same_rates(
        twin.compile_sampler(1).sample(SHOTS), unpacked(expected, twin.num_measurements), "records at q = 2"
    )
    compare(label, our_time, "Stim on the q = 2 twin, packed", their_time)


def run(options: Namespace) -> None:
    given = [qq.read_circuit(path) for path in (options.circuit, options.twin) if path]
    circuit, twin = given or (five_qudit(7), five_qudit(2))
    for factor in (0.1, 1, 10):
        scaled = circuit.with_noise(lambda channel, factor=factor: channel.prob * factor)
        detectors(scaled, f"detectors, q = {circuit.dimension}, p = {1e-3 * factor:g}, 1e6 shots")
    records(circuit, twin)
