"""Stim's unitary gates on qubits, each as a word in our gates: in order of time, and up to a global phase."""

ONE_QUBIT = {
    "Y": "X; Z",
    "SQRT_X": "H; P; H",
    "SQRT_X_DAG": "H; P_INV; H",
    "SQRT_Y": "Z; H",
    "SQRT_Y_DAG": "H; Z",
    "H_XY": "X; P",
    "H_YZ": "H; P; H; Z",
    "H_NXY": "P; X",
    "H_NXZ": "Z; H; Z",
    "H_NYZ": "Z; H; P; H",
    "C_XYZ": "P_INV; H",
    "C_ZYX": "H; P",
    "C_NXYZ": "P_INV; H; Z",
    "C_XNYZ": "P; H",
    "C_XYNZ": "P; H; Z",
    "C_NZYX": "H; P; X",
    "C_ZNYX": "H; P_INV",
    "C_ZYNX": "H; P_INV; X",
}

_TO_Z = {"X": ("H",), "Y": ("P_INV", "H"), "Z": ()}
_FROM_Z = {"X": ("H",), "Y": ("H", "P"), "Z": ()}


def _along(axes: str, word: str) -> str:
    """A word on two qubits, with each qubit's Z axis turned into the given one."""
    before = [f"{name} {position}" for position, axis in enumerate(axes) for name in _TO_Z[axis]]
    after = [f"{name} {position}" for position, axis in enumerate(axes) for name in _FROM_Z[axis]]
    return "; ".join([*before, word, *after])


TWO_QUBIT = {
    "II": "I 0; I 1",
    "CY": _along("ZY", "CZ 0 1"),
    **{f"{first}C{second}": _along(first + second, "CZ 0 1") for first, second in ("XX", "XY", "YX", "YY", "YZ")},
    **{f"SQRT_{axes}": _along(axes, "CZ 0 1; P 0; P 1") for axes in ("XX", "YY", "ZZ")},
    **{f"SQRT_{axes}_DAG": _along(axes, "CZ 0 1; P_INV 0; P_INV 1") for axes in ("XX", "YY", "ZZ")},
    "CXSWAP": "CNOT 0 1; SWAP 0 1",
    "SWAPCX": "SWAP 0 1; CNOT 0 1",
    "CZSWAP": "CZ 0 1; SWAP 0 1",
    "ISWAP": "CZ 0 1; P 0; P 1; SWAP 0 1",
    "ISWAP_DAG": "CZ 0 1; P_INV 0; P_INV 1; SWAP 0 1",
}

ALIASES = {"CY": ("ZCY",), "CZSWAP": ("SWAPCZ",)}

_INVERSE_PAIRS = (
    ("C_XYZ", "C_ZYX"),
    ("C_NXYZ", "C_ZYNX"),
    ("C_XNYZ", "C_ZNYX"),
    ("C_XYNZ", "C_NZYX"),
    ("CXSWAP", "SWAPCX"),
    *((name.removesuffix("_DAG"), name) for name in ONE_QUBIT | TWO_QUBIT if name.endswith("_DAG")),
)
# A gate that is not listed here is its own inverse.
INVERSES = dict(_INVERSE_PAIRS) | {second: first for first, second in _INVERSE_PAIRS}
