"""Laying circuit noise over a noiseless circuit."""

from typing import Any

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.circuit.gates import GATES, gate_id
from qecsim_qudit.circuit.operation import Operation
from qecsim_qudit.circuit.parity import Parity
from qecsim_qudit.noise.model import HERALD, NoiseModel, noise_model
from qecsim_qudit.support.errors import InputError, shown

_READS = (gates.MEASURE_Z, gates.MEASURE_X, gates.MEASURE_LEAK)


class _Overlay:
    def __init__(self, circuit: Circuit, noise: NoiseModel) -> None:
        self.noise, self.result = noise, Circuit(circuit.num_qudits, circuit.dimension)
        self.records: list[int] = []  # where each of the circuit's records now stands
        self.parities = {gates.DETECTOR: iter(circuit.detectors), gates.OBSERVABLE: iter(circuit.observables)}
        self.used = {qudit for operation in circuit for qudit in operation.qudits}
        self.busy: dict[int, str] = {}  # what each qudit has done since the last TICK

    def end_layer(self) -> None:
        if longest := next((kind for kind in ("readout", "pair", "gate") if kind in self.busy.values()), ""):
            self.noise.apply(self.result, "idle", sorted(self.used.difference(self.busy)), during=longest)
        self.busy = {}

    def add(self, operation: Operation) -> None:
        result, noise, qudits, params = self.result, self.noise, operation.qudits, dict(operation.params)
        primitive, targets = GATES[gate_id(operation.name)].primitive, operation.targets
        if primitive in self.parities:
            parity = next(self.parities[primitive])
            moved = Parity(tuple((self.records[record], k) for record, k in parity.terms), parity.constant)
            params["expr"] = moved.expression(result.num_measurements, result.dimension)
        elif primitive == gates.TICK:
            self.end_layer()
        elif operation.record is not None:
            targets = (f"rec[{self.records[operation.record]}]", *qudits)
        elif primitive in _READS and (rate := noise.rate("readout", qudits)) is not None:
            if primitive != gates.MEASURE_LEAK:
                noise.erase(result, rate, qudits)
            params["prob"] = rate if primitive == gates.MEASURE_LEAK else noise.channel("readout", rate).prob
        result.add_gate(operation.name, *targets, **params)
        self.records += [result.num_measurements - 1] * (primitive in gates.RECORDING)
        if primitive <= gates.MULTIPLY and len(qudits) == len(targets):
            noise.apply(result, kind := ("gate", "pair")[len(qudits) - 1], qudits)
            self.busy |= {qudit: self.busy.get(qudit, kind) for qudit in qudits}
        elif primitive in (*_READS, gates.RESET):
            noise.apply(result, "reset", qudits if primitive == gates.RESET else ())
            self.busy[qudits[0]] = "readout"


def add_noise(circuit: Circuit, p: float = 1e-3, **options: Any) -> Circuit:
    """A copy with circuit noise. It takes the noise keywords of `memory_circuit`, such as `bias` and `device`.

    Noise follows each gate and reset, and flips each record. Between two TICKs, a qudit that does nothing idles. A gate
    under a record's control is done in software, without noise. Heralds become detectors after the circuit's own.

    >>> c = Circuit(2, 3); c.add_gate("CNOT", 0, 1); c.add_gate("M", 1)
    >>> print(add_noise(c, 0.01))
    CNOT 0 1
    N2 0 1 prob=0.01
    M 1 prob=0.01
    """
    if not isinstance(circuit, Circuit):
        raise InputError(f"add_noise needs a circuit, not {shown(circuit)}.")
    if any(channel.prob for channel in circuit.channels):
        raise InputError("the circuit has noise already. Give a noiseless one.")
    noise = noise_model("circuit", circuit.dimension, p, **options)
    overlay = _Overlay(circuit, noise)
    for operation in circuit:
        overlay.add(operation)
    for record in sorted(set(range(overlay.result.num_measurements)).difference(overlay.records)):
        overlay.result.add_gate("DETECTOR", expr=f"rec[{record}]", label=HERALD)
    if noise.device:
        noise.device.check_used(circuit.num_qudits)
    return overlay.result
