"""The kinds of study. Each is a package whose `plan.plan` and `figure.draw` are imported when needed."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Kind:
    package: str
    tables: tuple[str, ...]  # those that it always has, fits.csv aside
    fitted: bool  # whether it has the step that writes fits.csv

    def function(self, module: str, name: str) -> Callable[..., Any]:
        """A function from one of its package's modules."""
        imported = importlib.import_module(f"{__package__}.{self.package}.{module}")
        function: Callable[..., Any] = getattr(imported, name)
        return function


_BENCHMARKING = Kind(package="benchmarking", tables=("fidelity.csv",), fitted=True)
KINDS = {
    "memory": Kind(package="memory", tables=("ler.csv", "stats.csv"), fitted=True),
    "rb": _BENCHMARKING,
    "lrbd": _BENCHMARKING,
    "validate": Kind(package="validation", tables=("validation.csv",), fitted=False),
    "timing": Kind(package="timing", tables=("timings.csv",), fitted=False),
}
COLLECTION = "collection"
