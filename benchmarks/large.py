"""Stim's own surface code circuits at p = 1e-3, against its packed output"""

import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
import stim
from scipy.io import mmwrite
from scipy.sparse import coo_matrix

import qecsim_qudit as qq
from benchmarks.harness import compare, require, require_same_rates, seconds_of, show, stim_surface, timed, unpacked
from qecsim_qudit.codes.constructions import hypergraph_product
from qecsim_qudit.formats.chp import format_chp, parse_chp
from qecsim_qudit.formats.stim_circuits import parse_stim


def detectors(distance: int, shots: int) -> None:
    circuit = stim_surface(distance, 1e-3)
    ours = parse_stim(str(circuit)).compile_detector_sampler(1)
    peer = circuit.compile_detector_sampler(seed=1)
    their_time, their_shots = timed(lambda: peer.sample(shots, bit_packed=True))
    for packed in (False, True):
        our_time, (our_shots, _) = timed(partial(ours.sample, shots, bit_packed=packed))
        if packed:
            our_shots = unpacked(our_shots, circuit.num_detectors)
        require_same_rates(our_shots, unpacked(their_shots, circuit.num_detectors), "detectors")
        form = "packed" if packed else "bytes"
        compare(f"detectors, d = {distance}, {shots:,} shots, {form}", our_time, "Stim, packed", their_time)


def at_dimension(circuit: qq.Circuit, q: int) -> qq.Circuit:
    """The same gates and noise. Above q = 2 its checks lack the signs to commute, so every outcome is random."""
    without_detectors = [operation for operation in circuit if "expr" not in operation.params]
    return qq.Circuit(circuit.num_qudits, q, without_detectors)


def read_stim_text(text: str) -> qq.Circuit:
    our_time, circuit = timed(lambda: parse_stim(text))
    their_time = seconds_of(lambda: stim.Circuit(text).flattened())
    compare("reading the file, d = 25", our_time, "Stim, with REPEAT expanded", their_time)
    return circuit


def qutrit_memory() -> qq.Circuit:
    """Our own circuit of distance 25. Like Stim's, it has no instructions for idle noise."""
    circuit = qq.memory_circuit(qq.load_code("surface", 3, 25), rounds=25, idle_scale=0)
    with_an_effect = [operation for operation in circuit if operation.params.get("prob", 1)]
    return qq.Circuit(circuit.num_qudits, 3, with_an_effect)


def tableau_seconds(circuit: qq.Circuit) -> float:
    def shot() -> None:
        qq.Tableau(circuit.num_qudits, circuit.dimension).run(circuit)

    shot()  # compiling is timed under start-up
    return seconds_of(shot)


def distance_25(shots: int = 10_240) -> None:
    theirs = stim_surface(25, 1e-3)
    qubits = read_stim_text(str(theirs))
    qutrits = qutrit_memory()
    seconds = seconds_of(partial(parse_chp, format_chp(qutrits)))
    show("reading our d = 25 circuit at q = 3, from .chp", f"{seconds:9.3g} s")

    peer = theirs.compile_sampler(seed=1)
    their_sampling, their_records = timed(lambda: peer.sample(shots, bit_packed=True))
    their_compiling = seconds_of(theirs.compile_sampler)
    their_tableau = seconds_of(lambda: stim.TableauSimulator().do_circuit(theirs))

    circuits = {"q = 2": qubits, "q = 3, the same gates": at_dimension(qubits, 3), "q = 3, our code": qutrits}
    for name, circuit in circuits.items():
        sampler = circuit.compile_sampler(1)
        seconds, records = timed(partial(sampler.sample, shots), 2)
        compare(f"records, d = 25, {shots:,} shots, {name}", seconds, "Stim, packed", their_sampling)
        if circuit is qubits:
            require_same_rates(records, unpacked(their_records, theirs.num_measurements), "records")
            seconds = seconds_of(partial(sampler.sample, shots, bit_packed=True))
            compare(f"records, d = 25, {shots:,} shots, q = 2, packed", seconds, "Stim, packed", their_sampling)
        compare(f"compiling that sampler, {name}", seconds_of(circuit.compile_sampler), "Stim", their_compiling)
        compare(f"tableau, one shot, {name}", tableau_seconds(circuit), "Stim", their_tableau)


def large_code() -> None:
    """The product of a random sparse code of length 45 with itself, from a file of each matrix."""
    rng = np.random.default_rng(1)
    h = np.zeros((22, 45), np.int64)
    for column in h.T:
        entries = rng.integers(1, 3, 3)
        rows = rng.choice(len(h), 3, replace=False)
        column[rows] = entries
    with tempfile.TemporaryDirectory() as folder:
        for name, matrix in zip(("hx", "hz"), hypergraph_product(h, h), strict=True):
            mmwrite(Path(folder, f"{name}.mtx"), coo_matrix(matrix % 3))
        Path(folder, "code.yaml").write_text("dimension: 3\nhx: hx.mtx\nhz: hz.mtx\n")
        seconds, code = timed(lambda: qq.load_code(Path(folder, "code.yaml")))
    require(code.n > 2500 and code.k > 500, "the size of the large code")
    show(f"loading [[{code.n},{code.k}]]_3 from .mtx files", f"{seconds:9.3g} s")


def run(options: Namespace) -> None:
    detectors(11, 10**5)
    detectors(25, 10**4)
    distance_25()
    large_code()
