"""The kinds of study. Each is a package with the modules `plan`, `work` and `results`; see docs/architecture.md."""

import importlib
from dataclasses import dataclass
from types import ModuleType


@dataclass(frozen=True)
class Kind:
    package: str
    tables: tuple[str, ...]  # what `results.tabulate` writes
    fitted: bool  # whether `results.fit` writes fits.csv

    def module(self, name: str) -> ModuleType:
        return importlib.import_module(f"qecsim_qudit.study.{self.package}.{name}")


_BENCHMARKING = Kind("benchmarking", ("fidelity.csv",), True)
KINDS = {
    "memory": Kind("memory", ("ler.csv", "stats.csv"), True),
    "rb": _BENCHMARKING,
    "lrbd": _BENCHMARKING,
    "validate": Kind("validation", ("validation.csv",), False),
    "timing": Kind("timing", ("timings.csv",), False),
}
COLLECTION = "collection"
