"""The kinds of study. Each is a package whose `plan.plan` and `figure.draw` are imported when needed."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Kind:
    package: str
    tables: tuple[str, ...]  # those that it always has, fits.csv aside
    fitted: bool

    def function(self, module: str, name: str) -> Callable[..., Any]:
        found: Callable[..., Any] = getattr(importlib.import_module(f"{__package__}.{self.package}.{module}"), name)
        return found


_BENCHMARKING = Kind("benchmarking", ("fidelity.csv",), True)
KINDS = {
    "memory": Kind("memory", ("ler.csv", "stats.csv"), True),
    "rb": _BENCHMARKING,
    "lrbd": _BENCHMARKING,
    "validate": Kind("validation", ("validation.csv",), False),
    "timing": Kind("timing", ("timings.csv",), False),
}
COLLECTION = "collection"
