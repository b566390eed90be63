"""Where the qudits of a code sit."""

import math

import numpy as np
import pytest

import qecsim_qudit as qq

CHAIN = "dimension: 3\nchecks: [Z0 Z1^-1]\ncoordinates: "


def couplers(code):
    """The points of the ancilla and of the data qudit, for each gate between two."""
    pairs = set()
    for ancilla, order in zip(code.coordinates[code.n :], code.orders, strict=True):
        pairs.update((ancilla, code.coordinates[qudit]) for qudit in order)
    return pairs


@pytest.mark.parametrize("name", ["surface", "xzzx"])
def test_the_surface_code_is_the_mirror_image_of_stims(name):
    stim = pytest.importorskip("stim")
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=5, rounds=1)
    points = {qubit: (10 - x, y) for qubit, (x, y) in circuit.get_final_qubit_coordinates().items()}
    theirs = set()
    for instruction in circuit:
        if instruction.name == "CX":
            theirs.update(frozenset(points[target.value] for target in pair) for pair in instruction.target_groups())
    assert set(map(frozenset, couplers(qq.load_code(name, 3, 5)))) == theirs


@pytest.mark.parametrize(
    ("name", "reach"), [("surface", 1.5), ("xzzx", 1.5), ("repetition", 1), ("toric", 1), ("color", 5)]
)
def test_a_smaller_distance_sits_in_a_larger_one(name, reach):
    small, large = (qq.load_code(name, 3, distance) for distance in (3, 5))
    assert set(small.coordinates[: small.n]) < set(large.coordinates[: large.n])
    assert set(small.coordinates[small.n :]) < set(large.coordinates[large.n :])
    short = {pair for pair in couplers(small) if math.dist(*pair) <= reach}
    assert short < couplers(large)
    wrapping = 4 * 3 if name == "toric" else 0  # one in each of the 2d rows and the 2d columns
    assert len(couplers(small) - short) == wrapping


def test_copies_stand_in_a_row_and_levels_have_no_places():
    one = qq.load_code("surface", 3, 3)
    moved = {((ax + 8, ay), (x + 8, y)) for (ax, ay), (x, y) in couplers(one)}
    assert couplers(qq.load_code("surface", 3, 3, copies=2)) == couplers(one) | moved
    assert qq.load_code("surface", 3, 3, levels=2).coordinates is None
    assert qq.load_code("five_qudit", 3, copies=2).coordinates is None
    assert one.with_schedule("greedy").coordinates == one.coordinates


def test_coordinates_from_a_file_and_from_an_array(write):
    code = qq.load_code(write("chain.yaml", CHAIN + "[[0, 0], [1, 0], [0.5, -1]]"))
    assert code.coordinates == ((0, 0), (1, 0), (0.5, -1))
    assert code.changed(coordinates=np.arange(3)[:, None]).coordinates == ((0,), (1,), (2,))
    with pytest.raises(qq.InputError, match="data qudit 1 must be numbers"):
        code.changed(coordinates=[[0], [math.nan], [2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[0, 0], [1, 0]]", "2 coordinates, where 3 are needed"),
        ("[[0, 0], [1, 0], [1.0, 0]]", "data qudit 1 and the ancilla of check 0 both"),
        ("[[0, 0], [1], [2, 0]]", "data qudit 1 has 1 coordinate"),
        ("[[0, 0], [], [2, 0]]", "data qudit 1 must be numbers"),
        ("[[0, 0], [1, x], [2, 0]]", "'x' is not a number"),
    ],
)
def test_bad_coordinates_are_refused(write, text, message):
    with pytest.raises(qq.InputError, match=rf"bad\.yaml, line 3: coordinates: .*{message}"):
        qq.load_code(write("bad.yaml", CHAIN + text))
