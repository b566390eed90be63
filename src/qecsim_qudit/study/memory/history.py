"""Which stored counts still hold, after a decoder or the package has changed.

A point's id covers a token for its decoder's version. The ledger lists every version that has worked in a folder, so
the counts of each can be found. Those of the installed version are reused. Those of another are redone on the same
shots, or kept if the user asks, and the run says which beforehand.
"""

import contextlib
import hashlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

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
_Point = TypeVar("_Point", SampledPoint, ExactPoint, WeightedCurve)


@dataclass(frozen=True)
class Entry:
    version: Version
    token: str
    chosen: bool = False  # whether `auto` chose it
    released: bool = False  # whether release 0.1.0 made it, under the name that was asked for


@dataclass(frozen=True)
class _Ledger:
    entries: list[Entry]


def _released_plugin(name: str, token: str, parts: list[list[str]]) -> Entry:
    """Its token covered Python files alone. So its counts hold only if those are unchanged, and there are no others."""
    entry, files = plugins()[name], package_files(plugins()[name])
    sources = [hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() for path in files]
    same = token in [digest([*own, entry.value, entry.dist and entry.dist.version, *sources]) for own in parts]
    return Entry(Version.installed(name) if same else Version(name, "of release 0.1.0", {}), token)


def _released_entries(store: Store) -> list[Entry]:
    reader, entries = Store(store.folder), []
    for path in store.root.glob("models/*.model"):
        reader.raw(f"models/{path.name}")
    with contextlib.suppress(InputError):
        reader.versions += read_json(store.root / "versions.json")["versions"]
    used = [versions for versions in reader.versions if versions.get("qecsim-qudit") == _RELEASED]
    parts = [[revision_token("decoding", 1), *(versions[name] for name in _RELEASED_LIBRARIES)] for versions in used]
    for versions, own in zip(used, parts, strict=True):
        libraries = {name: versions[name] for name in _RELEASED_LIBRARIES}
        entries += [Entry(Version(name, "1", libraries), digest(own), name == AUTO, True) for name in (AUTO, *BUILT_IN)]
    tokens = set()
    for path in store.root.glob("jobs/[!.]*.json") if used else ():
        with contextlib.suppress(InputError, KeyError):
            tokens |= {(unit["decoder"]["name"], unit["decoder"]["version"]) for unit in read_json(path)["units"]}
    outside = set(plugins()) - {AUTO, *BUILT_IN}
    return entries + [_released_plugin(name, token, parts) for name, token in sorted(tokens) if name in outside]


def _released_version(entry: Entry, stored: About, decoding: Decoding, model: ErrorModel) -> Version:
    """The version that a decoder of release 0.1.0 amounts to on this model."""
    name = entry.version.name
    if name in (AUTO, "ml") and decoding.settings.get("exact", True) and segmentation(model):
        return Version("ml", "2", {})  # revision 2 changed the search alone
    name = stored.decoder_method.partition(",")[0] if name == AUTO else name
    if name not in BUILT_IN:
        return Version(AUTO, "1", {})
    declared = declaration(name)
    strong = declared.recentred and merged(model).probabilities.max(initial=0) > (1 / 3 if name == "bp" else 1 / 2)
    libraries = {library: entry.version.libraries.get(library, "") for library in declared.libraries}
    return Version(name, "0" if strong else "1", libraries)  # it mishandled faults that are likelier than none


class History:
    def __init__(self, store: Store, keep_old_counts: bool) -> None:
        self._store, self._keep = store, keep_old_counts
        ledger = store.read(_LEDGER, _Ledger)
        self._entries = ledger.entries if ledger else _released_entries(store)
        self._outdated: Counter[tuple[str, str, bool]] = Counter()

    def resolve(
        self, decoding: Decoding, chosen: bool, model: ErrorModel, make: Callable[[dict[str, Any]], _Point]
    ) -> _Point:
        """The point to plan, given `make`, which builds it from what its id should cover of the decoder."""

        def under(entry: Entry) -> _Point:
            named = {"name": entry.version.name, "settings": decoding.settings, "version": entry.token}
            return make(named | ({"postselect": decoding.postselect} if decoding.postselect else {}))

        current = Entry(decoding.version, digest(plain(decoding.version)), chosen)
        self._entries += [current] * (current not in self._entries)
        earlier = None
        for entry in [current, *reversed(self._entries)]:
            if entry.version.name != decoding.version.name and not (chosen and entry.chosen):
                continue
            if (stored := (point := under(entry)).begun(self._store)) is not None:
                version = _released_version(entry, stored, decoding, model) if entry.released else entry.version
                if version == decoding.version:
                    return point
                earlier = earlier or replace(point, decoding=replace(decoding, version=version, kept=True))
        if earlier is not None:
            kept = self._keep and not any(earlier.missing(self._store))
            self._outdated[str(earlier.decoding.version), str(decoding.version), kept] += 1
            if kept:
                return earlier
        return under(current)

    def notes(self) -> list[str]:
        hint = "" if self._keep else " To keep the old counts instead, pass --keep-old-counts."
        return [
            f"keeping {count} point(s) or curve(s) from decoder {old}, in place of {new}. They get no more shots."
            if kept
            else f"decoding {count} point(s) or curve(s) again, on the same shots: they are from decoder {old}, "
            f"and this run uses {new}.{hint}"
            for (old, new, kept), count in self._outdated.items()
        ]

    def save(self, store: Store) -> None:
        if store.read(_LEDGER, _Ledger) != _Ledger(self._entries):
            store.write(_LEDGER, _Ledger(self._entries))
