"""Rewrite the reference tables in docs/ from the code. `make docs` runs this, and a test fails if they are stale."""

import inspect
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import qecsim_qudit as qq
from qecsim_qudit.circuit.gates import GATES
from qecsim_qudit.codes.code_file import CodeFile
from qecsim_qudit.decoders.registry import BUILT_IN, factory
from qecsim_qudit.formats.stim_circuits import UNITARIES
from qecsim_qudit.study.benchmarking.plan import LrbdSweep
from qecsim_qudit.study.memory.schema import MemorySweep
from qecsim_qudit.study.schema import Collection, Header
from qecsim_qudit.study.timing.plan import TimingSweep
from qecsim_qudit.study.validation.plan import ValidationSweep
from qecsim_qudit.support.limits import DESCRIPTIONS

_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |\n" for line in lines)


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def keys(schema: Any) -> str:
    def default(field: Any) -> str:
        if field.is_required():
            return "required"
        value = field.default[0] if isinstance(field.default, list) and len(field.default) == 1 else field.default
        return "" if value in (None, "", [], {}) else f"`{str(value).lower() if isinstance(value, bool) else value}`"

    inherited = Header.model_fields if issubclass(schema, Header) and schema is not Header else ()
    fields = [(name, field) for name, field in schema.model_fields.items() if name not in inherited]
    return table(["Key", "Default", "Meaning"], ((f"`{n}`", default(f), f.description) for n, f in fields))


def parameters(function: Any, skip: int = 0) -> list[str]:
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()][skip:]
    return [part for part in str(inspect.Signature(bare))[1:-1].split(", ") if part]


def api() -> str:
    rows = []
    for name in qq.__all__:
        value = getattr(qq, name)
        built = not isinstance(value, type) or name in ("Circuit", "Program", "Tableau")
        summary = "" if name == "MeasurementResult" else inspect.getdoc(value).splitlines()[0]
        rows.append(
            (
                f"`{name}({', '.join(parameters(value))})`" if built else f"`{name}`",
                summary or "One outcome of `Program`.",
            )
        )
    return table(["Name", "What it is"], rows)


def blocks() -> dict[str, str]:
    gates = (
        (f"`{g.name}`", g.arity, g.summary.replace("|", "\u2223"), quoted(g.parameters), quoted(g.aliases))
        for g in GATES
    )
    decoders = ((f"`{name}`", text, quoted(parameters(factory(name), 1))) for name, (_, text) in BUILT_IN.items())
    return {
        "gates": table(["Gate", "Qudits", "Action", "Parameters", "Also called"], gates),
        "stim": quoted(sorted(UNITARIES)) + "\n",
        "decoders": table(["Name", "What it does", "Settings"], decoders),
        "limits": table(["What", "At most"], ((what, f"{most:,}") for what, most in DESCRIPTIONS.items())),
        "api": api(),
        "code": keys(CodeFile),
        "header": keys(Header),
        "memory": keys(MemorySweep),
        "lrbd": keys(LrbdSweep),
        "validate": keys(ValidationSweep),
        "timing": keys(TimingSweep),
        "collection": keys(Collection),
    }


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    texts = blocks()
    return {
        path: _BLOCK.sub(lambda match: match[1] + texts[match[2]] + match[3], path.read_text(encoding="utf-8"))
        for path in Path(__file__).parent.glob("*.md")
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
