"""The lines of a .stim file, as instructions with their REPEAT blocks nested."""

import re
from dataclasses import dataclass, field

from qecsim_qudit.formats.stim_gates import TWO_QUBIT
from qecsim_qudit.support.errors import InputError, located, shown
from qecsim_qudit.support.limits import MAX_OPERATIONS, MAX_REPEAT_DEPTH

_LINE = re.compile(r"([A-Za-z_][A-Za-z_0-9]*)(?:\[[^\]]*\])?\s*(?:\(([^)]*)\))?\s*([^#]*)(?:#.*)?")


@dataclass
class Instruction:
    line: int
    name: str
    arguments: list[str]
    targets: list[str]
    repeats: int = 1
    body: list["Instruction"] = field(default_factory=list)


def read_instructions(text: str, source: str) -> list[Instruction]:
    """The instructions, with REPEAT blocks nested. Their expanded size is checked here, before any is expanded."""
    stack, sizes = [Instruction(0, "REPEAT", [], [])], [0]
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if not line or line[0] == "#":
            continue
        with located(f"{source}, line {number}"):
            if line.split("#")[0].strip() == "}":
                if len(stack) == 1:
                    raise InputError("this '}' closes no REPEAT block.")
                block, size = stack.pop(), sizes.pop()
                sizes[-1] += max(size, 1) * block.repeats
                if sizes[-1] > MAX_OPERATIONS:
                    raise InputError(
                        f"the REPEAT of line {block.line} expands past the limit of {MAX_OPERATIONS:,} operations."
                    )
                continue
            match = _LINE.fullmatch(line)
            if not match:
                raise InputError(f"cannot read {shown(line)}. Write an instruction like 'X_ERROR(0.01) 0 1'.")
            arguments = [word.strip() for word in match[2].split(",")] if (match[2] or "").strip() else []
            targets = "*".join(part.strip() for part in match[3].split("*")).replace("{", " {").split()
            instruction = Instruction(number, match[1].upper(), arguments, targets)
            stack[-1].body.append(instruction)
            if instruction.name != "REPEAT":
                sizes[-1] += max(1, len(targets) // (2 if instruction.name in TWO_QUBIT else 1))
                if sizes[-1] > MAX_OPERATIONS:
                    raise InputError(f"the circuit is over the limit of {MAX_OPERATIONS:,} operations.")
                continue
            if len(targets) != 2 or targets[1] != "{" or not re.fullmatch(r"0*[1-9][0-9]{0,30}", targets[0]):
                raise InputError("write a block as 'REPEAT 10 {', with a count of 1 or more.")
            if len(stack) > MAX_REPEAT_DEPTH:
                raise InputError(f"REPEAT blocks nest past the limit of {MAX_REPEAT_DEPTH}.")
            instruction.repeats, instruction.targets = int(targets[0]), []
            stack.append(instruction)
            sizes.append(0)
    if len(stack) > 1:
        raise InputError(f"{source}, line {stack[-1].line}: this REPEAT block has no closing '}}'.")
    return stack[0].body
