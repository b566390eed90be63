"""One run: the studies that were asked for, planned and locked. Python, the command line and the rules use it."""

import contextlib
import fcntl
from pathlib import Path
from typing import Self

from qecsim_qudit.study.folder import Folder
from qecsim_qudit.study.kinds import COLLECTION, KINDS
from qecsim_qudit.study.outline import Options, Plan
from qecsim_qudit.study.schema import Study, members
from qecsim_qudit.study.store import Store
from qecsim_qudit.support.errors import InputError, say

RESULTS = Path("results")


def plan_study(study: Study, options: Options | None = None, results: Path = RESULTS) -> Plan:
    """Check a study and plan it, given what its folder holds. Nothing is written."""
    planner = KINDS[study.header.kind].function("plan", "plan")
    plan: Plan = planner(study, Store(results / study.name), options or Options())
    return plan


class Run:
    """A context that holds the locks of its studies' folders."""

    def __init__(self, options: Options, results: Path = RESULTS) -> None:
        self.options = options
        self.results = results
        self.requested: dict[str, Study] = {}  # as they were asked for, collections included
        self.prepared: dict[str, Study] = {}  # those whose folders are ready for work
        self._locks = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._locks.close()

    def folder(self, name: str) -> Folder:
        return Folder(self.results / name)

    def _lock(self, folder: Folder) -> None:
        """Hold the folder until the run ends, or its process does."""
        path = folder.work / "lock"
        path.parent.mkdir(parents=True, exist_ok=True)
        file = self._locks.enter_context(open(path, "a"))  # noqa: SIM115
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is working in {folder.path}. Wait for it to end, or stop it.") from None
        except OSError as error:
            say(f"cannot lock {path} ({error.strerror}), so take care to start one run at a time.")

    def _prepare(self, study: Study, plan: Plan) -> None:
        folder = self.folder(study.name)
        self._lock(folder)
        for key, value in study.overrides.items():
            say(f"{study.name}: '{key}' is overridden with {value}.")
        for note in plan.notes:
            say(note)
        folder.prepare(study, plan, self.options)
        self.prepared[study.name] = study

    def add(self, study: Study) -> list[Study]:
        """Prepare a study, or those of a collection. All are checked before any folder is touched."""
        studies = members(study)
        unprepared = [member for member in studies if member.name not in self.prepared]
        plans = [plan_study(member, self.options, self.results) for member in unprepared]
        for member, plan in zip(unprepared, plans, strict=True):
            self._prepare(member, plan)
        self.requested[study.name] = study
        return studies


def conclude(study: Study, results: Path = RESULTS) -> str:
    """What to show at the end of a run. A collection's report is written here."""
    from qecsim_qudit.study.report import write_collection_report
    from qecsim_qudit.study.summary import summary

    if study.header.kind != COLLECTION:
        return summary(results / study.name)
    folders = [results / member.name for member in members(study)]
    page = write_collection_report(results / study.name, study.header, folders)
    figures = [f"Figure: {folder / folder.name}.png" for folder in folders]
    return "\n".join([*figures, f"Report: {page}"])
