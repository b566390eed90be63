"""Circuit files, by their extension."""

from pathlib import Path

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.formats.chp import format_chp, parse_chp
from qecsim_qudit.formats.stim_circuits import parse_stim
from qecsim_qudit.support.errors import InputError
from qecsim_qudit.support.files import StrPath, read_text, write_atomic
from qecsim_qudit.support.limits import MAX_CIRCUIT_BYTES


def read_circuit(filename: StrPath) -> Circuit:
    """Read a .stim file as a qubit circuit, or any other file as .chp."""
    parse = parse_stim if Path(filename).suffix.lower() == ".stim" else parse_chp
    return parse(read_text(filename, MAX_CIRCUIT_BYTES), str(filename))


def write_circuit(
    circuit: Circuit,
    output_file: StrPath = "random_circuit.chp",
    comment: str = "",
    directory: StrPath | None = None,
    *,
    repeats: bool | None = None,
) -> str:
    """Write a .chp file and return its path.

    `repeats` folds the lines into REPEAT blocks. By default it does so if sdim could not read the file anyway.
    """
    path = Path(directory or "") / output_file
    if path.suffix.lower() == ".stim":
        raise InputError(f"{path}: circuits are written as .chp; .stim is only read. Change the extension.")
    write_atomic(path, format_chp(circuit, comment, repeats))
    return str(path)
