"""Decoders by name. To add one here, write its file and list it in BUILT_IN; other packages use an entry point."""

import functools
import inspect
import pkgutil
import warnings
from collections.abc import Callable
from importlib import metadata
from typing import Any

from qecsim_qudit.decoders.protocol import CompiledDecoder, Decoder, DecoderWarning
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.model.recentring import recentred
from qecsim_qudit.support.errors import InputError, choice, unknown

ENTRY_POINT_GROUP = "qecsim_qudit.decoders"

# name: (module and factory within this package, summary)
BUILT_IN = {
    "auto": ("auto:choose_decoder", "The most accurate decoder that is practical for the model"),
    "ml": ("ml:maximum_likelihood", "The most likely logical class: exact where affordable, else to second order"),
    "bp": ("bp:BeliefOsd", "Belief propagation over Z_q, then ordered statistics: accurate, for any model"),
    "uf": ("uf:UnionFind", "Weighted union-find with charges in Z_q: fast, for surface-like codes"),
    "mwpm": ("mwpm:Matching", "PyMatching on the expanded graph"),
    "bm": ("bm:BeliefMatcher", "Belief matching on the expanded graph"),
    "bposd": ("bposd:BinaryBpOsd", "ldpc's binary BP with ordered statistics on the expanded model"),
    "mwpm_agreed": ("agreed:mwpm_agreed", "The published rule: one round's syndrome, by mwpm at code capacity"),
    "bm_agreed": ("agreed:bm_agreed", "The published rule: one round's syndrome, by bm at code capacity"),
}


@functools.cache
def plugins() -> dict[str, metadata.EntryPoint]:
    return {entry.name: entry for entry in metadata.entry_points(group=ENTRY_POINT_GROUP) if entry.name not in BUILT_IN}


def decoder_name(name: object) -> str:
    """The registered spelling of a decoder's name."""
    return name if isinstance(name, str) and name in BUILT_IN else choice("decoder", name, [*BUILT_IN, *plugins()])


def factory(name: str) -> Callable[..., Decoder]:
    if name in BUILT_IN:
        return pkgutil.resolve_name(f"qecsim_qudit.decoders.{BUILT_IN[name][0]}")
    try:
        return plugins()[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"decoder '{name}' is registered as {plugins()[name].value}, which fails to load: {error}"
        ) from None


def check_settings(name: str, settings: dict[str, Any]) -> None:
    """Refuse a setting that the decoder's factory does not take."""
    if not settings:
        return
    parameters = list(inspect.signature(factory(name)).parameters.values())[1:]
    if any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
        return
    for key in settings:
        if not parameters:
            raise InputError(f"decoder '{name}' has no settings. Remove '{key}'.")
        if key not in [parameter.name for parameter in parameters]:
            raise unknown(f"setting of decoder '{name}'", key, [parameter.name for parameter in parameters])


def compile_decoder(name: str, model: ErrorModel, **settings: Any) -> CompiledDecoder:
    """A decoder for the model, ready for `decode_batch`. docs/decoders.md lists the names and their settings."""
    name = decoder_name(name)
    if not isinstance(model, ErrorModel):
        raise InputError(f"a decoder needs an error model, not {type(model).__name__}. Pass circuit.error_model().")
    check_settings(name, settings)
    # Plug-ins get the model as it is. The published rule has priors of its own.
    model, offset = recentred(model) if name in BUILT_IN and not name.endswith("_agreed") else (model, None)
    decoder = CompiledDecoder(name, factory(name)(model, **settings), model, offset)
    if caveat := decoder.caveat():
        warnings.warn(caveat, DecoderWarning, stacklevel=2)
    return decoder


def compile_with_note(name: str, model: ErrorModel, **settings: Any) -> tuple[CompiledDecoder, str]:
    """The decoder, and its warnings as text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DecoderWarning)
        decoder = compile_decoder(name, model, **settings)
    return decoder, " ".join(dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, DecoderWarning)))
