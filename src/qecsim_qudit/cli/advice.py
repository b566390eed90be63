"""What more than one command has to say of a circuit file."""

import warnings
from pathlib import Path

from qecsim_qudit.circuit.circuit import Circuit


def warn_if_no_detectors(circuit: Circuit, path: Path) -> None:
    """Such a file is most likely unfinished, and its distance and error rate are those of no correction at all."""
    if circuit.num_observables and circuit.num_measurements and not circuit.num_detectors:
        warnings.warn(
            f"{path} has observables and measurements but no detectors, so no fault is seen or corrected. "
            "In Python, qecsim_qudit.with_detectors(circuit) finds them. A study finds them itself.",
            stacklevel=1,
        )
