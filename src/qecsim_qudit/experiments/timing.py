"""The workloads of the Sdim paper's timing figures, and timing them under a cap."""

import multiprocessing
import resource
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.generate import bernstein_vazirani, generate_random_clifford_circuit, local_gate_test
from qecsim_qudit.codes.library import load_code
from qecsim_qudit.experiments.benchmarking import gate_noise, lrbd_circuit, random_sequence
from qecsim_qudit.experiments.peers import SIMULATORS
from qecsim_qudit.protocols.memory import memory_circuit

OK = "ok"
OVER_TIME = "over the time cap"
OVER_MEMORY = "over the memory cap"
_MEMORY_CAP = 2**33
_PREPARATION_SECONDS = 300
_SECRET_DIGITS = 40
_LOCAL_QUDITS = 7
_LOCAL_DEPTH = 10


class Work(NamedTuple):
    """What one repeat runs."""

    circuits: list[Circuit]
    shots: int  # of each


@dataclass(frozen=True)
class Workload:
    axis: str  # what its value means
    build: Callable[[int, int, int], Work]  # from the dimension, the value on the axis and a seed


@dataclass(frozen=True)
class Timed:
    """One point's times."""

    status: str  # OK, or why there is no time
    seconds: list[float] = field(default_factory=list)  # of each repeat
    shots: int = 0  # in one repeat


def _random_circuit(q: int, qudits: int, seed: int) -> Work:
    circuit = generate_random_clifford_circuit(qudits, 1000, q, measurement_rounds=1, seed=seed)
    return Work([circuit], shots=1)


def _secret(q: int, nonzero_digits: int, seed: int) -> Work:
    ranks = np.random.default_rng(seed).permutation(_SECRET_DIGITS)
    secret = (ranks < nonzero_digits).astype(int).tolist()
    return Work([bernstein_vazirani(secret, q)], shots=1)


def _local_gates(q: int, depth: int, seed: int) -> Work:
    return Work([local_gate_test(_LOCAL_QUDITS, depth, q, seed)], shots=1)


def _shots(q: int, shots: int, seed: int) -> Work:
    return Work([local_gate_test(_LOCAL_QUDITS, _LOCAL_DEPTH, q, seed)], shots)


def _rounds(q: int, rounds: int, seed: int) -> Work:
    one_round = local_gate_test(_LOCAL_QUDITS, _LOCAL_DEPTH, q, seed)
    return Work([one_round * rounds], shots=100)


def _code_capacity_memory(q: int, shots: int, seed: int) -> Work:
    return Work([memory_circuit(load_code("five_qudit", q), "code_capacity", 0.05)], shots)


def _circuit_level_memory(q: int, shots: int, seed: int) -> Work:
    return Work([memory_circuit(load_code("five_qudit", q), "circuit", 1e-3)], shots)


def _lrbd(q: int, shots: int, seed: int) -> Work:
    """30 sequences at each of five depths."""
    code = load_code("folded_surface", q)
    noise = gate_noise(q, 0.1)
    rng = np.random.default_rng(seed)
    circuits = []
    for depth in (0, 5, 10, 15, 20):
        for _ in range(30):
            circuits.append(lrbd_circuit(code, random_sequence(q, depth, rng), noise))
    return Work(circuits, shots)


WORKLOADS = {
    "random_circuit": Workload("qudits", _random_circuit),
    "bernstein_vazirani": Workload("nonzero digits of the secret", _secret),
    "local_gates": Workload("gates on each qudit", _local_gates),
    "shots": Workload("shots", _shots),
    "rounds": Workload("rounds", _rounds),
    "ler_sample": Workload("shots", _code_capacity_memory),
    "threshold_sample": Workload("shots", _circuit_level_memory),
    "lrbd": Workload("shots of each circuit", _lrbd),
}


def warm_up(simulator: str, q: int) -> None:
    """Import and compile here, so that the forked processes time neither."""
    circuit = generate_random_clifford_circuit(2, 60, q, seed=0)
    circuit += circuit.inverse()
    circuit.add_gate("N1", 0, prob=0.1)
    circuit.add_gate("N2", 0, 1, prob=0.1)
    circuit.add_gate("H", 1)
    circuit.add_gate("M", [1, 0])
    circuit.add_gate("DETECTOR", expr="rec[-1]")
    circuit.add_gate("LOGICAL_OBSERVABLE", expr="rec[-1]")
    circuit.add_gate("RESET", 0)
    prepare = SIMULATORS[simulator][1]
    for shots in (1, 3):
        runner = prepare(circuit)
        runner(shots)


def _child(pipe: Connection, workload: str, simulator: str, q: int, value: int, seeds: Sequence[int]) -> None:
    """For each seed, send the shots just before the repeat and the seconds just after. Text says why it gave up."""
    _, hard_limit = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_CAP, hard_limit))
    prepare = SIMULATORS[simulator][1]
    try:
        warm_up(simulator, q)  # a fork's first writes to memory are slow
        for seed in seeds:
            circuits, shots = WORKLOADS[workload].build(q, value, seed)
            runners = [prepare(circuit) for circuit in circuits]
            pipe.send(shots * len(circuits))
            start = time.perf_counter()
            for runner in runners:
                runner(shots)
            pipe.send(time.perf_counter() - start)
    except MemoryError:
        pipe.send(OVER_MEMORY)
    except Exception as error:
        pipe.send(f"failed: {error!r}"[:200])


def _receive(pipe: Connection, seconds: float) -> Any:
    """The child's next message, or OVER_TIME if none comes in so many seconds."""
    try:
        return pipe.recv() if pipe.poll(seconds) else OVER_TIME
    except EOFError:
        return "failed: the process died"


def _collect(pipe: Connection, repeats: int, cap: float) -> Timed:
    """What `_child` sends."""
    times: list[float] = []
    shots = 0
    while len(times) < repeats and sum(times) < cap:
        message = _receive(pipe, _PREPARATION_SECONDS)
        if isinstance(message, str):
            return Timed(status=message)
        shots = message
        message = _receive(pipe, cap)
        if isinstance(message, str):
            return Timed(status=message)
        times.append(message)
    return Timed(status=OK, seconds=times, shots=shots)


def time_point(workload: str, simulator: str, q: int, value: int, seeds: Sequence[int], cap: float) -> Timed:
    """Time a repeat for each seed, in a process of its own.

    A repeat is killed at `cap` seconds, and no new one starts once they add up to that.
    """
    receiver, sender = multiprocessing.Pipe(duplex=False)
    fork = multiprocessing.get_context("fork")
    child = fork.Process(target=_child, args=(sender, workload, simulator, q, value, seeds))
    child.start()
    sender.close()
    try:
        return _collect(receiver, len(seeds), cap)
    finally:
        child.kill()
        child.join()
