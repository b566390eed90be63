"""The classes and functions that a study from Python gives as decoders. The rest of the study sees their names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qecsim_qudit.decoders.own import is_own, own_declaration
from qecsim_qudit.decoders.protocol import Declaration
from qecsim_qudit.decoders.registry import own_name
from qecsim_qudit.support.errors import InputError, located, shown

_SETTING_TYPES = (str, int, float, Path, np.generic, type(None))


class OwnDecoders:
    def __init__(self) -> None:
        self.declarations: dict[str, Declaration] = {}

    def named_in(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of a study or of one of its sweeps, with a name in the place of each own decoder."""
        named = dict(keys)
        for key, value in keys.items():
            is_list = isinstance(value, list | tuple)
            if str(key).lower() == "decoder":
                with located("the study: decoder"):
                    named[key] = [self._named(entry) for entry in value] if is_list else self._named(value)
            elif str(key).lower() == "sweeps" and is_list:
                named[key] = [self.named_in(sweep) if isinstance(sweep, Mapping) else sweep for sweep in value]
        return named

    def _named(self, decoder: Any) -> Any:
        """One decoder, which may be a dict of its name and settings."""
        if not isinstance(decoder, Mapping):
            return self._add(decoder) if is_own(decoder) else decoder
        named = dict(decoder)
        for key, value in decoder.items():
            if str(key).lower() == "name":
                named[key] = self._named(value)
            elif not isinstance(value, _SETTING_TYPES):
                raise InputError(f"a decoder's setting is a number, a word, true or false, not {shown(value)}.")
        return named

    def _add(self, factory: Any) -> str:
        name = own_name(factory)
        if name not in self.declarations:
            self.declarations[name] = own_declaration(factory)
        if self.declarations[name].build is not factory:
            raise InputError(
                f"two different decoders are named '{name}'. Rename one, or give one class different settings, "
                "as in {'name': MyDecoder, 'depth': 2}."
            )
        return name
