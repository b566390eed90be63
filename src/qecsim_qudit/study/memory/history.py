"""Which stored counts still hold, after a decoder or the package has changed.

A point's id covers a token for its decoder's version. The ledger lists every version that has worked in a folder, so
the counts of each can be found. Those of the installed version are reused. Those of another are redone on the same
shots, or kept if the user asks, and the run says which beforehand. So it is with a curve from an earlier revision of
the fixed-weight method, except that its shots are drawn anew.
"""

import contextlib
import hashlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from qecsim_qudit.decoders.plugins import package_files, plugins
from qecsim_qudit.decoders.registry import AUTO, BUILT_IN, declaration
from qecsim_qudit.experiments.rates import About
from qecsim_qudit.inference.likelihood import segmentation
from qecsim_qudit.inference.subspaces import merged
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.study.identity import digest, revision_token
from qecsim_qudit.study.memory.exact import ExactPoint
from qecsim_qudit.study.memory.sampled import SampledPoint
from qecsim_qudit.study.memory.tasks import Decoding, Version
from qecsim_qudit.study.memory.weighted import WeightedCurve
from qecsim_qudit.study.records import plain, read_json
from qecsim_qudit.study.store import Store
from qecsim_qudit.support.errors import InputError

_LEDGER = "decoders.ledger"
_RELEASED = "0.1.0"  # which had no ledger, and whose tokens were digests of the source and of these libraries
_RELEASED_LIBRARIES = ("pymatching", "ldpc", "beliefmatching")
Point = TypeVar("Point", SampledPoint, ExactPoint, WeightedCurve)
DecoderId = dict[str, Any]  # what an id covers of a decoder, as it is digested
Maker = Callable[[DecoderId], Point]


@dataclass(frozen=True)
class Entry:
    version: Version
    token: str
    chosen: bool = False  # whether `auto` chose it
    released: bool = False  # whether release 0.1.0 made it, under the name that was asked for


@dataclass(frozen=True)
class _Ledger:
    entries: list[Entry]


class _Change(NamedTuple):
    """Counts of an `old` version of a decoder, in a run that has the `new` one."""

    old: str
    new: str
    kept: bool


def _released_libraries(store: Store) -> list[dict[str, str]]:
    """The versions of the libraries, for each installation of release 0.1.0 that has worked in the folder."""
    reader = Store(store.folder)  # it notes the versions of the files that it reads
    for path in store.root.glob("models/*.model"):
        reader.raw(f"models/{path.name}")
    with contextlib.suppress(InputError):
        reader.versions += read_json(store.root / "versions.json")["versions"]
    installations = []
    for versions in reader.versions:
        if versions.get("qecsim-qudit") == _RELEASED:
            installations.append({name: versions[name] for name in _RELEASED_LIBRARIES})
    return installations


def _released_token(libraries: dict[str, str], *plugin_parts: str | None) -> str:
    return digest([revision_token("decoding", 1), *libraries.values(), *plugin_parts])


def _released_job_decoders(store: Store) -> list[tuple[str, str]]:
    """The name and the token of each decoder in the last jobs of release 0.1.0."""
    decoders = set()
    for path in store.root.glob("jobs/[!.]*.json"):
        with contextlib.suppress(InputError, KeyError):
            described = [unit["decoder"] for unit in read_json(path)["units"]]
            decoders |= {(decoder["name"], decoder["version"]) for decoder in described}
    return sorted(decoders)


def _released_plugin(name: str, token: str, installations: list[dict[str, str]]) -> Entry:
    """Its token covered Python files alone. So its counts hold only if those are unchanged, and there are no others."""
    entry_point = plugins()[name]
    package_version = entry_point.dist.version if entry_point.dist else None
    sources = [path.read_bytes().replace(b"\r\n", b"\n") for path in package_files(entry_point)]
    digests = [hashlib.sha256(source).hexdigest() for source in sources]
    for libraries in installations:
        if token == _released_token(libraries, entry_point.value, package_version, *digests):
            return Entry(Version.installed(name), token)
    return Entry(Version(name, "of release 0.1.0", {}), token)


def _released_entries(store: Store) -> list[Entry]:
    """The ledger that release 0.1.0 would have left in the folder."""
    installations = _released_libraries(store)
    if not installations:
        return []
    own_names = (AUTO, *BUILT_IN)
    entries = []
    for libraries in installations:
        token = _released_token(libraries)
        for name in own_names:
            entries.append(Entry(Version(name, "1", libraries), token, chosen=name == AUTO, released=True))
    for name, token in _released_job_decoders(store):
        if name in plugins() and name not in own_names:
            entries.append(_released_plugin(name, token, installations))
    return entries


def _released_version(entry: Entry, stored: About, decoding: Decoding, model: ErrorModel) -> Version:
    """The version that a decoder of release 0.1.0 amounts to on this model."""
    name = entry.version.name
    if name in (AUTO, "ml") and decoding.settings.get("exact", True) and segmentation(model):
        return Version("ml", "2", {})  # revision 2 changed the search alone
    if name == AUTO:
        name = stored.decoder_method.partition(",")[0]
    if name not in BUILT_IN:
        return Version(AUTO, "1", {})
    declared = declaration(name)
    safe_probability = 1 / 3 if name == "bp" else 1 / 2  # it mishandled faults that are likelier than none
    mishandled = declared.recentred and merged(model).probabilities.max(initial=0) > safe_probability
    libraries = {library: entry.version.libraries.get(library, "") for library in declared.libraries}
    return Version(name, "0" if mishandled else "1", libraries)


def _newest_alike(version: Version, stored: About, decoding: Decoding) -> Version:
    """The latest version that answers as this one did on the point. Revision 3 of `ml` left its exact answers alone."""
    was_exact = "exact" in stored.decoder_method.split(", ")
    if version == Version("ml", "2", {}) and was_exact and decoding.settings.get("heralds", True):
        return Version("ml", "3", {})
    return version


def _decoder_id(entry: Entry, decoding: Decoding) -> DecoderId:
    covered: DecoderId = {"name": entry.version.name, "settings": decoding.settings, "version": entry.token}
    if decoding.postselect:
        covered["postselect"] = decoding.postselect
    return covered


class History:
    def __init__(self, store: Store, keep_old_counts: bool) -> None:
        self._store = store
        self._keep = keep_old_counts
        ledger = store.read(_LEDGER, _Ledger)
        self._entries = ledger.entries if ledger else _released_entries(store)
        self._changes: Counter[_Change] = Counter()
        self._superseded_kept = 0  # curves of an earlier fixed-weight method
        self._superseded_redone = 0

    def _candidates(self, current: Entry) -> Iterator[Entry]:
        """Whose counts may stand for `current`: its own, then the newest of the same name or also chosen by `auto`."""
        for entry in [current, *reversed(self._entries)]:
            if entry.version.name == current.version.name or (current.chosen and entry.chosen):
                yield entry

    def _begun(self, current: Entry, decoding: Decoding, model: ErrorModel, make: Maker[Point]) -> Point | None:
        """The point that the installed decoder has begun, or else the newest that another has, marked as kept."""
        outdated = None
        for entry in self._candidates(current):
            point = make(_decoder_id(entry, decoding))
            stored = point.begun(self._store)
            if stored is None:
                continue
            version = _released_version(entry, stored, decoding, model) if entry.released else entry.version
            version = _newest_alike(version, stored, decoding)
            if version == decoding.version:
                return point
            if outdated is None:
                outdated = replace(point, decoding=replace(decoding, version=version, kept=True))
        return outdated

    def _keeps(self, point: Point) -> bool:
        """Whether old counts are to stay. They can get no more shots, so they have to be complete."""
        return self._keep and not any(point.missing(self._store))

    def resolve(
        self,
        decoding: Decoding,
        chosen: bool,
        model: ErrorModel,
        make: Maker[Point],
        superseded: Sequence[Maker[Point]] = (),
    ) -> Point:
        """The point to plan, given `make`, which builds it from what its id should cover of the decoder.

        Each of `superseded` builds it as an earlier revision of the fixed-weight method did, the newest first.
        """
        current = Entry(decoding.version, digest(plain(decoding.version)), chosen)
        if current not in self._entries:
            self._entries.append(current)
        fresh = make(_decoder_id(current, decoding))

        point = self._begun(current, decoding, model, make)
        if point is not None:
            if not point.decoding.kept:
                return point
            kept = self._keeps(point)
            self._changes[_Change(str(point.decoding.version), str(decoding.version), kept)] += 1
            return point if kept else fresh

        for make_superseded in superseded:
            point = self._begun(current, decoding, model, make_superseded)
            if point is None:
                continue
            if self._keeps(point):
                self._superseded_kept += 1
                return point
            self._superseded_redone += 1
            break
        return fresh

    def _with_advice(self, note: str) -> str:
        return note if self._keep else f"{note} To keep the old counts instead, pass --keep-old-counts."

    def _note(self, change: _Change, count: int) -> str:
        points = f"{count} point(s) or curve(s)"
        if change.kept:
            return f"keeping {points} from decoder {change.old}, in place of {change.new}. They get no more shots."
        reason = f"they are from decoder {change.old}, and this run uses {change.new}"
        return self._with_advice(f"decoding {points} again, on the same shots: {reason}.")

    def notes(self) -> list[str]:
        notes = [self._note(change, count) for change, count in self._changes.items()]
        origin = "from an earlier fixed-weight method, whose rates are low on average"
        if self._superseded_kept:
            notes.append(f"keeping {self._superseded_kept} curve(s) {origin}. They get no more shots.")
        if self._superseded_redone:
            notes.append(self._with_advice(f"sampling {self._superseded_redone} curve(s) again: they are {origin}."))
        return notes

    def save(self, store: Store) -> None:
        ledger = _Ledger(self._entries)
        if store.read(_LEDGER, _Ledger) != ledger:
            store.write(_LEDGER, ledger)
