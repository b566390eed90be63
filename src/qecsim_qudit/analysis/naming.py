"""The names of curves that are compared: whatever differs between them, with [[n,k,d]] for a code.

It imports no plotting library, since figures and findings name their curves alike.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qecsim_qudit.analysis.words import label

if TYPE_CHECKING:
    from qecsim_qudit.codes.code import StabilizerCode

PARAMETERS = "code_parameters"  # the column of ler.csv with [[n,k,d]]. A circuit file has none, nor do earlier releases
CODE_KEYS = ("code", "distance", "levels", "copies")  # together they say which code it is
# What an empty cell stands for, in the row of a code.
_UNSET = {"ends": "perfect ends", "resets": "resets", "device": "no device", "postselect": "not postselected"}


def code_parameters(code: "StabilizerCode") -> str:
    """[[n,k,d]], or [[n,k]] if no distance is stated for this dimension, or if it holds in one basis alone.

    >>> from qecsim_qudit import load_code
    >>> code_parameters(load_code("steane", 3, levels=2)), code_parameters(load_code("repetition", 3, 5))
    ('[[49,1,9]]', '[[5,1]]')
    """
    logicals = np.vstack([code.logical_x, code.logical_z])
    weights = np.count_nonzero(logicals[:, : code.n] | logicals[:, code.n : -1], axis=1)
    if code.distance is None or code.borrowed_distance or (weights < code.distance).any():
        return f"[[{code.n},{code.k}]]"
    return f"[[{code.n},{code.k},{code.distance}]]"


def _code_words(row: Any, keys: list[str]) -> str:
    """`keys` are among CODE_KEYS. The distance goes without saying if [[n,k,d]] has it."""
    parameters = row.get(PARAMETERS)
    if not keys or not isinstance(parameters, str) or not parameters:
        return label(row, keys)
    d = parameters.strip("[]").split(",")[2:]
    if d and "distance" in keys and label(row, ["distance"]) == label({"distance": d[0]}, ["distance"]):
        keys = [key for key in keys if key != "distance"]
    return f"{label(row, keys)} {parameters}".strip()


def curve_name(row: Any, keys: Sequence[str]) -> str:
    """As `label`, but the code comes first and has its parameters, and a default is said where it has a name."""
    present = [key for key in dict.fromkeys(keys) if key in row]
    words = [_code_words(row, [key for key in CODE_KEYS if key in present])]
    has_code = "basis" in row and bool(label(row, ["basis"]))  # a circuit file has no basis, and no defaults
    for key in present:
        if key not in CODE_KEYS:
            words.append(label(row, [key]) or (_UNSET.get(key, "") if has_code else ""))
    return ", ".join(filter(None, words))


def noise_keys(rows: Iterable[Any]) -> list[str]:
    """The keys that say how noisy these rows are. With p = 0, a device's table is all the noise, and p goes unsaid."""
    with_device = [(row, "device" in row and bool(label(row, ["device"]))) for row in rows]
    if all(has_device and float(row["p"]) == 0 for row, has_device in with_device):
        return ["device"]
    return ["device", "p"] if any(has_device for _, has_device in with_device) else ["p"]


def distinct(names: Sequence[str]) -> list[str]:
    """For the curves of one panel. Among several, none is nameless, and any that read alike are numbered."""
    if len(names) > 1:
        names = [name or "default" for name in names]
    counts = Counter(names)
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(f"{name} ({seen[name]})" if counts[name] > 1 else name)
    return numbered
