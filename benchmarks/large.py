"""Stim's own surface code circuits at p = 1e-3, against its packed output"""

import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np
import stim
from scipy.io import mmwrite
from scipy.sparse import coo_matrix

import qecsim_qudit as qq
from benchmarks.harness import compare, require, require_same_rates, show, stim_surface, timed, unpacked
from qecsim_qudit.codes.constructions import hypergraph_product
from qecsim_qudit.formats.chp import format_chp, parse_chp
from qecsim_qudit.formats.stim_circuits import parse_stim


def detectors(distance: int, shots: int) -> None:
    circuit = stim_surface(distance, 1e-3)
    ours, peer = parse_stim(str(circuit)).compile_detector_sampler(1), circuit.compile_detector_sampler(seed=1)
    their_time, expected = timed(lambda: peer.sample(shots, bit_packed=True))
    for form, draw in (("bytes", ours.sample), ("packed", lambda n: ours.sample(n, bit_packed=True))):
        our_time, (found, _) = timed(lambda draw=draw: draw(shots))
        found = found if form == "bytes" else unpacked(found, circuit.num_detectors)
        require_same_rates(found, unpacked(expected, circuit.num_detectors), "detectors")
        compare(f"detectors, d = {distance}, {shots:,} shots, {form}", our_time, "Stim, packed", their_time)


def at_dimension(circuit: qq.Circuit, q: int) -> qq.Circuit:
    """The same gates and noise. Above q = 2 its checks lack the signs to commute, so every outcome is random."""
    return qq.Circuit(circuit.num_qudits, q, [op for op in circuit if "expr" not in op.params])


def distance_25(shots: int = 10_240) -> None:
    theirs = stim_surface(25, 1e-3)
    text, peer = str(theirs), theirs.compile_sampler(seed=1)
    seconds, qubits = timed(lambda: parse_stim(text))
    compare(
        "reading the file, d = 25",
        seconds,
        "Stim, with REPEAT expanded",
        timed(lambda: stim.Circuit(text).flattened())[0],
    )
    qutrits = qq.memory_circuit(qq.load_code("surface", 3, 25), rounds=25, idle_scale=0)
    qutrits = qq.Circuit(qutrits.num_qudits, 3, [op for op in qutrits if op.params.get("prob", 1)])
    written = format_chp(qutrits)
    show("reading our d = 25 circuit at q = 3, from .chp", f"{timed(lambda: parse_chp(written))[0]:9.3g} s")
    sampling, expected = timed(lambda: peer.sample(shots, bit_packed=True))
    compiling = timed(lambda: theirs.compile_sampler())[0]
    simulating = timed(lambda: stim.TableauSimulator().do_circuit(theirs))[0]
    for name, circuit in (
        ("q = 2", qubits),
        ("q = 3, the same gates", at_dimension(qubits, 3)),
        ("q = 3, our code", qutrits),
    ):
        sampler = circuit.compile_sampler(1)
        seconds, found = timed(lambda sampler=sampler: sampler.sample(shots), 2)
        compare(f"records, d = 25, {shots:,} shots, {name}", seconds, "Stim, packed", sampling)
        if circuit is qubits:
            require_same_rates(found, unpacked(expected, theirs.num_measurements), "records")
            seconds, _ = timed(lambda sampler=sampler: sampler.sample(shots, bit_packed=True))
            compare(f"records, d = 25, {shots:,} shots, q = 2, packed", seconds, "Stim, packed", sampling)
        compare(f"compiling that sampler, {name}", timed(circuit.compile_sampler)[0], "Stim", compiling)
        qq.Tableau(circuit.num_qudits, circuit.dimension).run(circuit)  # compiling is timed under start-up
        seconds, _ = timed(lambda c=circuit: qq.Tableau(c.num_qudits, c.dimension).run(c))
        compare(f"tableau, one shot, {name}", seconds, "Stim", simulating)


def large_code() -> None:
    """The product of a random sparse code of length 45 with itself, from a file of each matrix."""
    rng, h = np.random.default_rng(1), np.zeros((22, 45), np.int64)
    for column in h.T:
        column[rng.choice(len(h), 3, replace=False)] = rng.integers(1, 3, 3)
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
