"""Stim's unitary gates in terms of ours."""

# Each unitary as our gates, in order of time, up to a global phase. The digits are positions among its targets.
_ONE_QUBIT = {
    "I": "I", "X": "X", "Y": "X Z", "Z": "Z", "H": "H", "H_XZ": "H", "S": "P", "SQRT_Z": "P", "S_DAG": "P_INV",
    "SQRT_Z_DAG": "P_INV", "SQRT_X": "H P H", "SQRT_X_DAG": "H P_INV H", "SQRT_Y": "Z H", "SQRT_Y_DAG": "H Z",
    "H_XY": "X P", "H_YZ": "H P H Z", "C_XYZ": "P_INV H", "C_ZYX": "H P", "H_NXY": "P X", "H_NXZ": "Z H Z",
    "H_NYZ": "Z H P H", "C_NXYZ": "P_INV H Z", "C_XNYZ": "P H", "C_XYNZ": "P H Z", "C_NZYX": "H P X",
    "C_ZNYX": "H P_INV", "C_ZYNX": "H P_INV X",
}  # fmt: skip
TO_Z = {"X": ("H",), "Y": ("P_INV", "H"), "Z": ()}
FROM_Z = {"X": ("H",), "Y": ("H", "P"), "Z": ()}


def _in_bases(first: str, second: str, word: str) -> str:
    """A two-qubit word, with each qubit's Z axis turned into the given one."""
    before, after = (
        [f"{name}:{position}" for position, axis in enumerate((first, second)) for name in turn[axis]]
        for turn in (TO_Z, FROM_Z)
    )
    return " ".join([*before, word, *after])


TWO_QUBIT = {
    **{f"{a}C{b}": _in_bases(a, b, "CZ:01") for a in "XYZ" for b in "XYZ"},
    **{f"SQRT_{a}{a}": _in_bases(a, a, "CZ:01 P:0 P:1") for a in "XYZ"},
    **{f"SQRT_{a}{a}_DAG": _in_bases(a, a, "CZ:01 P_INV:0 P_INV:1") for a in "XYZ"},
    "CX": "CNOT:01", "CNOT": "CNOT:01", "ZCX": "CNOT:01", "XCZ": "CNOT:10", "CY": _in_bases("Z", "Y", "CZ:01"),
    "CZ": "CZ:01", "SWAP": "SWAP:01", "II": "I:0 I:1", "CXSWAP": "CNOT:01 SWAP:01", "SWAPCX": "SWAP:01 CNOT:01",
    "CZSWAP": "CZ:01 SWAP:01", "SWAPCZ": "CZ:01 SWAP:01", "ISWAP": "CZ:01 P:0 P:1 SWAP:01",
    "ISWAP_DAG": "CZ:01 P_INV:0 P_INV:1 SWAP:01",
}  # fmt: skip
UNITARIES: dict[str, list[tuple[str, tuple[int, ...]]]] = {
    **{name: [(gate, (0,)) for gate in word.split()] for name, word in _ONE_QUBIT.items()},
    **{
        name: [(step.split(":")[0], tuple(map(int, step.split(":")[1]))) for step in word.split()]
        for name, word in TWO_QUBIT.items()
    },
}
