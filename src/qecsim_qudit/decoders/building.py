"""From a decoder's name and a model to a decoder that is ready."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from qecsim_qudit.decoders.auto import choose_name
from qecsim_qudit.decoders.compiled import CompiledDecoder
from qecsim_qudit.decoders.protocol import DecoderWarning
from qecsim_qudit.decoders.registry import AUTO, BUILT_IN, declaration, decoder_name
from qecsim_qudit.inference.heralds import split_heralds, without_heralds
from qecsim_qudit.inference.recentring import recentred
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.errors import InputError, shown, unknown


def check_settings(name: str, settings: Mapping[str, Any]) -> None:
    """Refuse a setting that the decoder does not take."""
    if name in (AUTO, *BUILT_IN) and "heralds" in settings:
        if settings["heralds"] not in (True, False):
            raise InputError(f"heralds must be true or false, not {shown(settings['heralds'])}.")
        settings = {key: value for key, value in settings.items() if key != "heralds"}
    if not settings:
        return
    parameters = [] if name == AUTO else list(inspect.signature(declaration(name).build).parameters.values())[1:]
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
    model.check()
    check_settings(name, settings)
    wanted = settings.pop("heralds", True) if name in (AUTO, *BUILT_IN) else True
    chosen = choose_name([model if wanted else without_heralds(model)]) if name == AUTO else name
    declared, split, detectors = declaration(chosen), split_heralds(model), model.num_detectors
    blind = split.has_heralds and not (wanted and declared.heralds)
    if blind and wanted:
        advice = "Use 'auto', 'bp', 'correlated' or 'uf'."
        warnings.warn(f"decoder '{name}' cannot use heralds, and ignores them. {advice}", DecoderWarning, stacklevel=2)
    model = model if wanted and declared.heralds else without_heralds(model)
    model, offset = recentred(model) if declared.recentred else (model, None)
    seen = None if model.num_detectors == detectors else np.isin(np.arange(detectors), split.columns)
    decoder = CompiledDecoder(name, declared.build(model, **settings), model, offset, seen)
    words = [decoder.method, "ignoring heralds" * blind, "on an approximate model" * model.approximate]
    decoder.method = ", ".join(filter(None, words))
    if name == AUTO:
        decoder.method = ", ".join(filter(None, [chosen, decoder.method]))
    if caveat := decoder.caveat():
        warnings.warn(caveat, DecoderWarning, stacklevel=2)
    return decoder


def compile_with_note(name: str, model: ErrorModel, **settings: Any) -> tuple[CompiledDecoder, str]:
    """The decoder, and its warnings as text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DecoderWarning)
        decoder = compile_decoder(name, model, **settings)
    return decoder, " ".join(dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, DecoderWarning)))
