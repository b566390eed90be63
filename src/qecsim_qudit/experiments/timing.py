"""The workloads of the Sdim paper's timing figures, and timing them under a cap."""

import multiprocessing
import resource
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.generate import bernstein_vazirani, generate_random_clifford_circuit, local_gate_test
from qecsim_qudit.codes.library import load_code
from qecsim_qudit.experiments.benchmarking import gate_noise, lrbd_circuit, random_sequence
from qecsim_qudit.experiments.peers import SIMULATORS
from qecsim_qudit.protocols.memory import memory_circuit

OVER_TIME, OVER_MEMORY = "over the time cap", "over the memory cap"
_MEMORY_CAP = 2**33
_PREPARATION_SECONDS = 300
_Work = tuple[list[Circuit], int]  # circuits, and the shots of each


@dataclass(frozen=True)
class Workload:
    axis: str
    build: Callable[[int, int, int], _Work]  # from the dimension, the value on the axis and a seed


def _secret(q: int, weight: int, seed: int) -> _Work:
    return [bernstein_vazirani((np.random.default_rng(seed).permutation(40) < weight).astype(int).tolist(), q)], 1


def _lrbd(q: int, shots: int, seed: int) -> _Work:
    code, noise, rng = load_code("folded_surface", q), gate_noise(q, 0.1), np.random.default_rng(seed)
    return [
        lrbd_circuit(code, random_sequence(q, depth, rng), noise) for depth in range(0, 21, 5) for _ in range(30)
    ], shots


def _memory(noise: str, p: float) -> Workload:
    return Workload("shots", lambda q, shots, seed: ([memory_circuit(load_code("five_qudit", q), noise, p)], shots))


WORKLOADS = {
    "random_circuit": Workload(
        "qudits", lambda q, n, seed: ([generate_random_clifford_circuit(n, 1000, q, 1, seed)], 1)
    ),
    "bernstein_vazirani": Workload("nonzero digits of the secret", _secret),
    "local_gates": Workload("gates on each qudit", lambda q, depth, seed: ([local_gate_test(7, depth, q, seed)], 1)),
    "shots": Workload("shots", lambda q, shots, seed: ([local_gate_test(7, 10, q, seed)], shots)),
    "rounds": Workload("rounds", lambda q, rounds, seed: ([local_gate_test(7, 10, q, seed) * rounds], 100)),
    "ler_sample": _memory("code_capacity", 0.05),
    "threshold_sample": _memory("circuit", 1e-3),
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
    for shots in (1, 3):
        SIMULATORS[simulator][1](circuit)(shots)


def _child(pipe: Connection, workload: str, simulator: str, q: int, value: int, seeds: Sequence[int]) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_CAP, resource.getrlimit(resource.RLIMIT_DATA)[1]))
    try:
        warm_up(simulator, q)  # a fork's first writes to memory are slow
        for seed in seeds:
            circuits, shots = WORKLOADS[workload].build(q, value, seed)
            runners = [SIMULATORS[simulator][1](circuit) for circuit in circuits]
            pipe.send(shots * len(circuits))
            start = time.perf_counter()
            for runner in runners:
                runner(shots)
            pipe.send(time.perf_counter() - start)
    except MemoryError:
        pipe.send(OVER_MEMORY)
    except Exception as error:
        pipe.send(f"failed: {error!r}"[:200])


def time_point(
    workload: str, simulator: str, q: int, value: int, seeds: Sequence[int], cap: float
) -> tuple[list[float], int, str]:
    """The seconds of each repeat, the shots in one, and "ok" or why there is no time.

    A repeat is killed at `cap` seconds, and no new one starts once they add up to that.
    """
    ours, theirs = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(
        target=_child, args=(theirs, workload, simulator, q, value, seeds)
    )
    child.start()
    theirs.close()
    times: list[float] = []
    shots = 0
    try:
        while len(times) < len(seeds) and sum(times) < cap:
            for wait in (_PREPARATION_SECONDS, cap):
                message = ours.recv() if ours.poll(wait) else OVER_TIME
                if isinstance(message, str):
                    return [], shots, message
                shots, times = (message, times) if isinstance(message, int) else (shots, [*times, message])
    except EOFError:
        return [], shots, "failed: the process died"
    finally:
        child.kill()
        child.join()
    return times, shots, "ok"
