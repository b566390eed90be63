"""One tableau shot: n qudits, 100 n random gates, all measured"""

from argparse import Namespace
from collections.abc import Callable

import cirq
import quickqudits
import sdim
import stim

import qecsim_qudit as qq
from benchmarks.harness import compare, require, timed, to_stim
from qecsim_qudit.experiments.peers import to_sdim

Shot = Callable[[], list[int]]


def ours(circuit: qq.Circuit) -> Shot:
    return lambda: qq.Tableau(circuit.num_qudits, circuit.dimension).run(circuit).tolist()


def by_sdim(circuit: qq.Circuit) -> Shot:
    converted = to_sdim(circuit)
    return lambda: [result.measurement_value for result in sdim.Program(converted).simulate()]


def by_stim(circuit: qq.Circuit) -> Shot:
    converted = to_stim(circuit)

    def shot() -> list[int]:
        simulator = stim.TableauSimulator()
        simulator.do_circuit(converted)
        return simulator.current_measurement_record()

    return shot


def by_quickqudits(circuit: qq.Circuit) -> Shot:
    n, q = circuit.num_qudits, circuit.dimension
    converted = quickqudits.QuantumCircuit(n, q)
    for op in circuit:
        if op.name != "M":
            getattr(converted, op.name.replace("CNOT", "CX").replace("P", "S").replace("_INV", "dag"))(*op.qudits)

    def shot() -> list[int]:
        state = quickqudits.Tableau(n, q)
        state.apply_circuit(converted)
        return state.measure_all(in_place=True)[1].tolist()

    return shot


def by_cirq(circuit: qq.Circuit) -> Shot:
    converted = qq.to_cirq(circuit)

    def shot() -> list[int]:
        found = cirq.Simulator().run(converted).measurements
        return [found[f"m{index}"].item() for index in range(circuit.num_qudits)]

    return shot


def check(prepare: Callable[[qq.Circuit], Shot], q: int, name: str) -> None:
    """Random outcomes cannot be compared, so an X goes between random gates and their inverse: all are then certain."""
    gates = qq.generate_random_clifford_circuit(5, 500, q, seed=1)
    circuit = gates.copy()
    circuit.add_gate("X", [0, 3])
    circuit += gates.inverse()
    circuit.add_gate("M", range(5))
    require(list(map(int, prepare(circuit)())) == ours(circuit)(), f"{name} at dimension {q}")


def run(options: Namespace) -> None:
    peers = {"sdim": by_sdim, "Stim at q = 2": by_stim, "QuickQudits": by_quickqudits, "Cirq": by_cirq}
    cases = [(7, 6, ["sdim", "Cirq"]), *((7, n, list(peers)[:3]) for n in (100, 500, 1000)), (6, 100, ["sdim"])]
    for q, n, names in cases:
        ours(qq.generate_random_clifford_circuit(2, 10, q, 1))()  # compiling is timed under start-up
        our_time, _ = timed(ours(qq.generate_random_clifford_circuit(n, 100 * n, q, 1, seed=1)))
        for name in names:
            own_q = 2 if peers[name] is by_stim else q
            check(peers[name], own_q, name)
            their_time, _ = timed(peers[name](qq.generate_random_clifford_circuit(n, 100 * n, own_q, 1, seed=1)))
            compare(f"q = {q}, n = {n}", our_time, name, their_time)
