"""Leakage as independent Pauli noise, for decoders.

Each thing that a leaked qudit does becomes a site: it scrambles itself as it leaks, both qudits of each later gate,
and its own records. A site has the probability that its qudit is leaked by then, and two chances, given that the
qudit's next M_LEAK reads 0 and that it reads 1. The approximation forgets that these sites fire together.
"""

from dataclasses import dataclass, field

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.support.jit import Array

_SURE = 1 - 1e-9


@dataclass
class _Qudit:
    leaked: float = 0.0
    waiting: list[list[float]] = field(default_factory=list)  # for its next herald: [row, probability, still leaked]


@dataclass(frozen=True)
class Rewritten:
    tape: Array
    channels: list[Channel]
    origins: Array  # the circuit's operation behind each row
    heralds: Array  # (rows,) detectors, or -1
    chances: Array  # (rows, 2)


class _Rewriter:
    def __init__(self, circuit: Circuit) -> None:
        self.q, self.channels = circuit.dimension, list(circuit.channels)
        self.numbers: dict[Channel, int] = {}
        self.rows: list[tuple[int, ...]] = []  # as in a tape, but with the operation's position last
        self.given: dict[int, tuple[int, float, float]] = {}  # by row: the herald, and the two chances
        self.qudits = [_Qudit() for _ in range(circuit.num_qudits)]
        lone = [(parity.terms[0][0], index) for index, parity in enumerate(circuit.detectors) if len(parity.terms) == 1]
        self.detector_of = dict(lone[::-1])

    def add(self, primitive: int, qudit: int, channel: Channel, position: int) -> None:
        if channel not in self.numbers:
            self.numbers[channel] = len(self.channels)
            self.channels.append(channel)
        self.rows.append((primitive, qudit, -1, self.numbers[channel], position))

    def scramble(self, qudit: int, cause: int, probability: float, position: int) -> None:
        if probability > 0:
            self.qudits[cause].waiting.append([len(self.rows), probability, 1.0])
            self.add(gates.NOISE, qudit, Channel("d", 1, float(f"{probability * (1 - self.q**-2):.6g}")), position)

    def herald(self, qudit: int, error: float, record: int, position: int) -> None:
        own = self.qudits[qudit]
        lit = own.leaked * (1 - error) + (1 - own.leaked) * error
        if record in self.detector_of and 0 < lit < 1:
            for row, probability, still in own.waiting:
                both = probability * (still * (1 - error) + (1 - still) * error)
                chances = (probability - both) / (1 - lit), both / lit
                self.given[int(row)] = (self.detector_of[record], min(_SURE, chances[0]), min(1.0, chances[1]))
            own.waiting = []
        self.add(gates.ERASE, qudit, Channel("h", 1, lit, (((0, 0, 1), lit),) * (lit > 0)), position)

    def leak(self, qudit: int, channel: Channel, position: int) -> None:
        own = self.qudits[qudit]
        for entry in own.waiting:
            entry[2] *= 1 - channel.back
        self.scramble(qudit, qudit, (1 - own.leaked) * channel.prob, position)
        own.leaked = own.leaked * (1 - channel.back) + (1 - own.leaked) * channel.prob

    def read(self, tape: Array) -> None:
        records = 0
        for position, (primitive, a, b, argument, _) in enumerate(tape.tolist()):
            if primitive == gates.LEAK:
                self.leak(a, self.channels[argument], position)
            elif primitive == gates.MEASURE_LEAK:
                self.herald(a, self.channels[argument].prob if argument >= 0 else 0.0, records, position)
            else:
                if primitive in (gates.MEASURE_Z, gates.MEASURE_X):
                    self.scramble(a, a, self.qudits[a].leaked, position)
                self.rows.append((primitive, a, b, argument, position))
                if primitive <= gates.MULTIPLY and b >= 0:
                    for qudit, cause in ((a, a), (b, a), (a, b), (b, b)):
                        self.scramble(qudit, cause, self.qudits[cause].leaked, position)
                elif primitive == gates.RESET:
                    self.qudits[a] = _Qudit()
            records += primitive in gates.RECORDING


def without_leakage(circuit: Circuit) -> Rewritten:
    rewriter = _Rewriter(circuit)
    rewriter.read(circuit.tape())
    tape = np.array(rewriter.rows, np.int32).reshape(-1, 5)
    heralds, chances = np.full(len(tape), -1), np.zeros((len(tape), 2))
    for row, (herald, *own) in rewriter.given.items():
        heralds[row], chances[row] = herald, own
    channels = [Channel("f", 1, 0.0) if channel.kind == "l" else channel for channel in rewriter.channels]
    return Rewritten(tape, channels, tape[:, 4].astype(np.int64), heralds, chances)
