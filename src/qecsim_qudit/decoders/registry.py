"""Decoders by name. To add one, write its file with a `Declaration` and list it here. Plug-ins use an entry point."""

import pkgutil

from qecsim_qudit.decoders.own import offered, plain_name
from qecsim_qudit.decoders.plugins import plugin_declaration, plugins
from qecsim_qudit.decoders.protocol import Declaration
from qecsim_qudit.support.errors import choice

AUTO = "auto"
# The most accurate first, which is the order in which `auto` asks them.
BUILT_IN = {
    "ml": "likelihood.ml:ML",
    "cascade": "native.cascade:CASCADE",
    "bp_ensemble": "native.bp:BP_ENSEMBLE",
    "bp": "native.bp:BP",
    "correlated": "native.correlated:CORRELATED",
    "mwpm": "matching.mwpm:MWPM",
    "uf": "native.uf:UF",
    "bm": "matching.bm:BM",
    "bposd": "matching.bposd:BPOSD",
    "mwpm_agreed": "matching.agreed:MWPM_AGREED",
    "bm_agreed": "matching.agreed:BM_AGREED",
}


def decoder_name(name: object) -> str:
    """The registered spelling of a decoder's name."""
    if isinstance(name, str) and name in (AUTO, *BUILT_IN, *offered()):
        return name
    return choice("decoder", name, [AUTO, *BUILT_IN, *plugins()])


def own_name(factory: object) -> str:
    """The name of a user's class or function, which is never that of a registered decoder."""
    name = plain_name(factory)
    while name.lower() in (AUTO, *BUILT_IN) or name in plugins():
        name = f"own_{name}"
    return name


def declaration(name: str) -> Declaration:
    """A decoder's file is imported only here, so that one which is not used costs nothing."""
    if name in offered():
        return offered()[name]
    if name not in BUILT_IN:
        return plugin_declaration(name)
    declared: Declaration = pkgutil.resolve_name(f"qecsim_qudit.decoders.{BUILT_IN[name]}")
    return declared
