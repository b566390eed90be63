"""Sampling many shots"""

from argparse import Namespace
from typing import Any

import numpy as np
import sdim
from sdim.dem import DetectorErrorModel

import qecsim_qudit as qq
from benchmarks.harness import compare, five_qudit, require_same_rates, seconds_of, timed, to_stim, unpacked
from qecsim_qudit.experiments.peers import to_sdim

SHOTS = 10**6
SDIM_FRAME_SHOTS = 50_000  # its time is scaled up from these


def detectors(circuit: qq.Circuit, label: str) -> None:
    ours = circuit.compile_detector_sampler(1)
    peer = DetectorErrorModel.from_circuit(to_sdim(circuit)).compile_sampler(seed=1)
    for sampler in (ours, peer, ours):  # the allocator settles, for both alike
        sampler.sample(SHOTS)
    our_time, our_shots = timed(lambda: ours.sample(SHOTS))
    their_time, their_shots = timed(lambda: peer.sample(SHOTS))
    require_same_rates(np.hstack(our_shots), np.hstack(their_shots), label)
    compare(label, our_time, "sdim error model", their_time)


def frame_detectors(program: Any) -> np.ndarray:
    """(shots, detectors) from sdim's `Program`, or from ours. Its first shot is a noiseless one."""
    _, (detectors, _) = program.simulate(shots=SDIM_FRAME_SHOTS + 1, raw_detector_output=True)
    return np.transpose(detectors)


def records(circuit: qq.Circuit, twin: qq.Circuit) -> None:
    label = f"records, q = {circuit.dimension}, 1e6 shots"
    ours = circuit.compile_sampler(1)
    program = sdim.Program(to_sdim(circuit))
    our_time = seconds_of(lambda: ours.sample(SHOTS))

    sdim_time, sdim_detectors = timed(lambda: frame_detectors(program))
    require_same_rates(frame_detectors(qq.Program(circuit)), sdim_detectors, label)
    compare(label, our_time, "sdim frames (from 5e4 shots)", sdim_time * SHOTS / SDIM_FRAME_SHOTS)

    stim_sampler = to_stim(twin).compile_sampler(seed=1)
    stim_time, stim_records = timed(lambda: stim_sampler.sample(SHOTS, bit_packed=True))
    our_records = twin.compile_sampler(1).sample(SHOTS)
    require_same_rates(our_records, unpacked(stim_records, twin.num_measurements), "records at q = 2")
    compare(label, our_time, "Stim on the q = 2 twin, packed", stim_time)


def run(options: Namespace) -> None:
    if options.circuit:
        circuit = qq.read_circuit(options.circuit)
        twin = qq.read_circuit(options.twin)
    else:
        circuit = five_qudit(7)
        twin = five_qudit(2)
    for factor in (0.1, 1, 10):
        scaled = circuit.with_noise(lambda channel, factor=factor: channel.prob * factor)
        detectors(scaled, f"detectors, q = {circuit.dimension}, p = {1e-3 * factor:g}, 1e6 shots")
    records(circuit, twin)
