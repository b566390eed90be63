"""What planning gives: a study's outline, which knows its work and its tables, and the settings of the later steps."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from qecsim_qudit.study.records import Storable
from qecsim_qudit.study.store import Store
from qecsim_qudit.study.tables import Table
from qecsim_qudit.study.units import Unit

DEFAULT_JOB_MINUTES = 60
MAX_CORES = 100_000


@dataclass(frozen=True)
class Options:
    """How to run a study, as against what it computes."""

    job_minutes: int = DEFAULT_JOB_MINUTES
    keep_old_counts: bool = False


@dataclass(frozen=True)
class Window:
    """How to fit one curve."""

    min_p: float | None = None
    max_p: float | None = None
    scan: bool = False  # whether to fit again with each lower top of the window
    published: float | None = None  # an extrapolated threshold to show beside ours
    target: float | None = None  # the rate per round for its family's footprint, if not the default


@dataclass(frozen=True)
class Drawing:
    """How to draw the study's figure."""

    title: str = ""
    plot: str = ""  # which figure, for a memory study
    p: float | None = None  # the decay to show, for a benchmarking study


@dataclass(frozen=True)
class Outline(Storable):
    """All that a study's work and tables depend on. Jobs read this and the store, and never the user's files."""

    def missing(self, store: Store) -> Iterable[Unit]:
        """The work that the store lacks, as far as it can be known."""
        raise NotImplementedError

    def tables(self, store: Store) -> Mapping[str, Table]:
        """The tables of what was measured, by file name. The store lacks nothing by now."""
        raise NotImplementedError

    def fits(self, store: Store, windows: Sequence[Window]) -> Mapping[str, Table]:
        """The tables of what is fitted to that, by file name."""
        return {}

    def warm(self) -> None:
        """Compile the kernels that the jobs will need."""


@dataclass(frozen=True)
class Plan:
    """All that planning a study gives. `Folder.prepare` writes it down."""

    outline: Outline
    sweeps: list[dict[str, Any]]  # the study with its defaults filled in
    counts: dict[str, int]  # what `check` prints
    revisions: dict[str, int | str]  # of the parts that do its work
    windows: tuple[Window, ...] = ()
    drawing: Drawing = field(default_factory=Drawing)
    inputs: dict[str, Any] = field(default_factory=dict)  # the codes and circuits that the study names
    notes: list[str] = field(default_factory=list)  # for the user, before the work starts
    stock: Callable[[Store], None] = lambda store: None  # writes what the jobs read
