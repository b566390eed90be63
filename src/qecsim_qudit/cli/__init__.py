"""The `qecsim-qudit` command."""

from qecsim_qudit.cli.parser import main

__all__ = ["main"]
