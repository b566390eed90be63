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
    plan: Plan = KINDS[study.header.kind].function("plan", "plan")(
        study, Store(results / study.name), options or Options()
    )
    return plan


class Run:
    def __init__(self, options: Options, results: Path = RESULTS) -> None:
        self.options, self.results = options, results
        self.requested: dict[str, Study] = {}
        self.prepared: dict[str, Study] = {}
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

    def add(self, study: Study) -> list[Study]:
        """Prepare a study, or those of a collection. All are checked before any folder is touched."""
        studies = members(study)
        new = [each for each in studies if each.name not in self.prepared]
        for each, plan in [(each, plan_study(each, self.options, self.results)) for each in new]:
            self._lock(self.folder(each.name))
            changes = [f"{each.name}: '{key}' is overridden with {value}." for key, value in each.overrides.items()]
            for note in [*changes, *plan.notes]:
                say(note)
            self.folder(each.name).prepare(each, plan, self.options)
            self.prepared[each.name] = each
        self.requested[study.name] = study
        return studies


def conclude(study: Study, results: Path = RESULTS) -> str:
    """What to show at the end of a run. A collection's report is written here."""
    from qecsim_qudit.study.report import write_collection_report
    from qecsim_qudit.study.summary import summary

    if study.header.kind != COLLECTION:
        return summary(results / study.name)
    folders = [results / each.name for each in members(study)]
    page = write_collection_report(results / study.name, study.header, folders)
    return "\n".join([*(f"Figure: {folder / folder.name}.png" for folder in folders), f"Report: {page}"])
