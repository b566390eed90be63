"""Leakage as independent Pauli noise, for decoders.

Each thing that a leaked qudit does becomes a site: it scrambles itself as it leaks, both qudits of each later gate,
and its own records. A site has the probability that its qudit is leaked by then, and two chances, given that the
qudit's next M_LEAK reads 0 and that it reads 1. The approximation forgets that these sites fire together.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qecsim_qudit.circuit import gates
from qecsim_qudit.circuit.channels import Channel
from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.support.jit import Array

_SURE = 1 - 1e-9


class _Waiting(NamedTuple):
    """A site that its qudit's next herald will tell about."""

    row: int
    probability: float  # that the qudit is leaked there
    chances_to_return: int  # how many the qudit had had by then


class _Heralded(NamedTuple):
    detector: int
    chance_if_dark: float
    chance_if_lit: float


@dataclass
class _Qudit:
    leaked: float = 0.0  # a probability
    waiting: list[_Waiting] = field(default_factory=list)
    staying: list[float] = field(default_factory=list)  # at each LEAK since its last herald, 1 - return_prob

    def still_leaked(self) -> list[float]:
        """Entry i is the probability that it stayed leaked through all its chances to return from the i-th on."""
        products = [1.0]
        for probability in reversed(self.staying):
            products.append(products[-1] * probability)
        return products[::-1]


@dataclass(frozen=True)
class Rewritten:
    tape: Array
    channels: list[Channel]
    origins: Array  # the row of the circuit's own tape behind each row
    heralds: Array  # (rows,) detectors, or -1
    chances: Array  # (rows, 2)


class _Rewriter:
    def __init__(self, circuit: Circuit) -> None:
        self.q = circuit.dimension
        self.channels = list(circuit.channels)
        self.channel_numbers: dict[Channel, int] = {}
        self.rows: list[tuple[int, ...]] = []  # as in a tape, but with the origin last
        self.origin = 0  # the row of the circuit's tape that is being read
        self.heralded: dict[int, _Heralded] = {}  # by row
        self.qudits = [_Qudit() for _ in range(circuit.num_qudits)]
        self.detector_of: dict[int, int] = {}  # for a record, the first detector on it alone
        for index, parity in enumerate(circuit.detectors):
            if len(parity.terms) == 1:
                self.detector_of.setdefault(parity.terms[0][0], index)

    def add(self, primitive: int, qudit: int, channel: Channel) -> None:
        if channel not in self.channel_numbers:
            self.channel_numbers[channel] = len(self.channels)
            self.channels.append(channel)
        self.rows.append((primitive, qudit, -1, self.channel_numbers[channel], self.origin))

    def scramble(self, qudit: int, cause: int, probability: float) -> None:
        """A uniform Pauli on a qudit, if the qudit `cause` is leaked. Rounding lets sites share their channels."""
        if probability > 0:
            leaky = self.qudits[cause]
            leaky.waiting.append(_Waiting(len(self.rows), probability, len(leaky.staying)))
            not_identity = probability * (1 - self.q**-2)
            self.add(gates.NOISE, qudit, Channel("d", 1, float(f"{not_identity:.6g}")))

    def herald(self, qudit: int, error: float, record: int) -> None:
        """Bayes' rule gives each waiting site its chance: P(leaked then, and this answer) / P(this answer)."""

        def reads_one(leaked: float) -> float:
            return leaked * (1 - error) + (1 - leaked) * error

        state = self.qudits[qudit]
        lit = reads_one(state.leaked)
        if record in self.detector_of and 0 < lit < 1:
            still_leaked = state.still_leaked()
            for site in state.waiting:
                leaked_and_lit = site.probability * reads_one(still_leaked[site.chances_to_return])
                self.heralded[site.row] = _Heralded(
                    detector=self.detector_of[record],
                    chance_if_dark=min(_SURE, (site.probability - leaked_and_lit) / (1 - lit)),
                    chance_if_lit=min(1.0, leaked_and_lit / lit),
                )
            state.waiting = []
            state.staying = []
        only_the_record = (((0, 0, 1), lit),) if lit > 0 else ()
        self.add(gates.ERASE, qudit, Channel("h", 1, lit, only_the_record))

    def leak(self, qudit: int, channel: Channel) -> None:
        state = self.qudits[qudit]
        state.staying.append(1 - channel.back)
        leaks_now = (1 - state.leaked) * channel.prob
        self.scramble(qudit, qudit, leaks_now)
        state.leaked = state.leaked * (1 - channel.back) + leaks_now

    def copy(self, primitive: int, a: int, b: int, argument: int) -> None:
        """Any row that is not about leakage itself."""
        if primitive in (gates.MEASURE_Z, gates.MEASURE_X):
            self.scramble(a, a, self.qudits[a].leaked)
        self.rows.append((primitive, a, b, argument, self.origin))
        if primitive <= gates.MULTIPLY and b >= 0:
            for qudit, cause in ((a, a), (b, a), (a, b), (b, b)):
                self.scramble(qudit, cause, self.qudits[cause].leaked)
        elif primitive == gates.RESET:
            self.qudits[a] = _Qudit()

    def read(self, tape: Array) -> None:
        records = 0
        for origin, (primitive, a, b, argument, _) in enumerate(tape.tolist()):
            self.origin = origin
            if primitive == gates.LEAK:
                self.leak(a, self.channels[argument])
            elif primitive == gates.MEASURE_LEAK:
                error = self.channels[argument].prob if argument >= 0 else 0.0
                self.herald(a, error, records)
            else:
                self.copy(primitive, a, b, argument)
            if primitive in gates.RECORDING:
                records += 1


def without_leakage(circuit: Circuit) -> Rewritten:
    rewriter = _Rewriter(circuit)
    rewriter.read(circuit.tape())
    tape = np.array(rewriter.rows, np.int32).reshape(-1, 5)
    heralds = np.full(len(tape), -1)
    chances = np.zeros((len(tape), 2))
    for row, site in rewriter.heralded.items():
        heralds[row] = site.detector
        chances[row] = site.chance_if_dark, site.chance_if_lit
    channels = [Channel("f", 1, 0.0) if channel.kind == "l" else channel for channel in rewriter.channels]
    return Rewritten(
        tape=tape, channels=channels, origins=tape[:, 4].astype(np.int64), heralds=heralds, chances=chances
    )
