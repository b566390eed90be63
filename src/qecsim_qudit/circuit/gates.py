"""The gate table. Simulators, file formats, diagrams and docs/gates.md all derive from it.

A unitary gate's action is a power of one primitive, which `circuit.action` implements. Below, w = exp(2 pi i / q).
"""

from dataclasses import dataclass

from qecsim_qudit.support.errors import unknown

# Primitives. The unitary ones come first, up to and including MULTIPLY.
SHIFT, CLOCK, FOURIER, SHEAR, SUM, CONTROLLED_Z, SWAP, MULTIPLY = range(8)
MEASURE_Z, MEASURE_X, RESET, NOISE, DETECTOR, OBSERVABLE, TICK = range(8, 15)
ERASE, LEAK, MEASURE_LEAK, FEED_X, FEED_Z, INCLUDE_X, INCLUDE_Z = range(15, 22)
RECORDING = (MEASURE_Z, MEASURE_X, ERASE, MEASURE_LEAK)
WITH_CHANNEL = (*RECORDING, NOISE, LEAK)
FEEDS = {SUM: FEED_X, CONTROLLED_Z: FEED_Z}  # what these become when a record is their control


@dataclass(frozen=True)
class Gate:
    name: str
    arity: int
    primitive: int
    power: int
    inverse: str | None
    summary: str
    aliases: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()

    @property
    def unitary(self) -> bool:
        return self.primitive <= MULTIPLY


def _pair(name: str, arity: int, primitive: int, summary: str, *aliases: str) -> tuple[Gate, Gate]:
    inverses = (*(f"{alias}_INV" for alias in aliases), *(f"{alias}_DAG" for alias in (name, *aliases)))
    return (
        Gate(name, arity, primitive, 1, f"{name}_INV", summary, aliases),
        Gate(f"{name}_INV", arity, primitive, -1, name, f"The inverse of {name}", inverses),
    )


_NOISE = ("noise_channel", "prob", "prob_dist")
_PARITY = ("expr", "label")

GATES = (
    Gate("I", 1, SHIFT, 0, "I", "The identity"),
    *_pair("X", 1, SHIFT, "|j> to |j+1>"),
    *_pair("Z", 1, CLOCK, "|j> to w^j |j>"),
    *_pair("H", 1, FOURIER, "The Fourier gate, with entries w^(ij) / sqrt(q)", "F", "R", "DFT"),
    *_pair("P", 1, SHEAR, "|j> to w^(j(j-1)/2) |j> for odd q, w^(j^2/2) |j> for even q", "S", "PHASE"),
    *_pair("CNOT", 2, SUM, "|i, j> to |i, i+j>", "SUM", "CX", "C"),
    *_pair("CZ", 2, CONTROLLED_Z, "|i, j> to w^(ij) |i, j>"),
    Gate("SWAP", 2, SWAP, 1, "SWAP", "|i, j> to |j, i>"),
    Gate("MUL", 1, MULTIPLY, 1, "MUL", "|j> to |aj>, for a coprime to q", ("MULT", "MULTIPLY"), ("a",)),
    Gate("M", 1, MEASURE_Z, 0, None, "Measure Z: record j for |j>", ("MEASURE", "COLLAPSE", "MZ"), ("prob",)),
    Gate("M_X", 1, MEASURE_X, 0, None, "Measure X: record j for H|j>, and leave it", ("MEASURE_X", "MX"), ("prob",)),
    Gate("RESET", 1, RESET, 0, None, "Return to |0>, with no record", ("MR", "MEASURE_RESET", "MEASURE_R")),
    Gate("N1", 1, NOISE, 0, None, "One-qudit Pauli noise", ("NOISE1",), _NOISE),
    Gate("N2", 2, NOISE, 0, None, "Two-qudit Pauli noise", ("NOISE2",), _NOISE),
    Gate("DETECTOR", 0, DETECTOR, 0, None, "A sum of records that is fixed without noise", ("D", "DETECT"), _PARITY),
    Gate(
        "LOGICAL_OBSERVABLE",
        0,
        OBSERVABLE,
        0,
        None,
        "A sum of records whose shift decoders predict",
        ("LO", "LOGICALOBSERVABLE", "OBSERVABLE"),
        _PARITY,
    ),
    Gate("TICK", 0, TICK, 0, "TICK", "The end of a layer, with no effect"),
    Gate("ERASE", 1, ERASE, 0, None, "Record 1 and apply a uniform Pauli, or record 0", (), ("prob", "prob_dist")),
    Gate("LEAK", 1, LEAK, 0, None, "Leave the qudit's levels, or return to them", (), ("prob", "return_prob")),
    Gate("M_LEAK", 1, MEASURE_LEAK, 0, None, "Record 1 if the qudit is leaked, else 0", (), ("prob",)),
    Gate("INCLUDE_X", 1, INCLUDE_X, 0, None, "Add to an observable the shift that M_X would see", (), ("observable",)),
    Gate("INCLUDE_Z", 1, INCLUDE_Z, 0, None, "Add to an observable the shift that M would see", (), ("observable",)),
)

GATE_IDS = {name: index for index, gate in enumerate(GATES) for name in (gate.name, *gate.aliases)}


def gate_id(name: str) -> int:
    """The row of the table for a name or alias in any letter case."""
    index = GATE_IDS.get(str(name).upper())
    if index is None:
        raise unknown("gate", name, (gate.name for gate in GATES))
    return index
