"""What `add_noise` makes of a circuit's tags and marks."""

import pytest

import qecsim_qudit as qq
from qecsim_qudit.formats.chp import parse_chp
from qecsim_qudit.study.identity import circuit_digest

pytestmark = pytest.mark.filterwarnings("error")


def test_tags_match_in_any_letter_case():
    noisy = qq.add_noise(parse_chp('d 3\nH 0 tag="Mine,Perfect"\nM 0 tag="FLIP_BEFORE"'), 0.1)
    assert str(noisy).splitlines() == ["H 0 tag='Mine'", "N1 0 noise_channel='f' prob=0.1", "M 0"]


def exact_rate(circuit):
    return qq.logical_error_rate(circuit, method="exact").ler


@pytest.mark.parametrize("rounds", [None, 1, 2])
@pytest.mark.parametrize("name", ["repetition", "five_qudit"])
def test_code_capacity_lays_its_noise_once(name, rounds):
    code = qq.load_code(name, 2, 3 if name == "repetition" else None)
    expected = qq.memory_circuit(code, "code_capacity", 0.03)
    noisy = qq.add_noise(qq.memory_circuit(code, None, rounds=rounds), 0.03, noise="code_capacity")
    assert noisy.error_model().probabilities.sum() == pytest.approx(0.03 * code.n)
    assert exact_rate(noisy) == pytest.approx(exact_rate(expected))
    assert (noisy == expected) == (rounds == 1)


def test_code_capacity_takes_the_first_round_that_is_not_perfect():
    mark = 'IDLE 0 1 during="round"'
    noisy = qq.add_noise(parse_chp(f'd 3\n{mark} tag="perfect"\nH 0\n{mark}\nH 1\n{mark}'), noise="code_capacity")
    assert [str(op) for op in noisy] == ["H 0", "N1 0", "N1 1", "H 1"]


@pytest.mark.parametrize(
    ("shape", "keys", "message"),
    [
        ({"leak_removal": "swap", "rounds": 3}, {"noise": "code_capacity"}, "2 rounds, which differ in their data"),
        ({}, {"noise": "code_capacity", "leak_scale": 1}, "3 rounds, through which a leak"),
        ({"rounds": 1}, {"noise": "circuit"}, "as in a memory of one round"),
    ],
)
def test_rounds_that_do_not_suit_the_model_are_refused(shape, keys, message):
    bare = qq.memory_circuit(qq.load_code("surface", 3, 3), None, **shape)
    with pytest.raises(qq.InputError, match=message):
        qq.add_noise(bare, **keys)


@pytest.mark.parametrize("first", ["circuit", "phenomenological", "code_capacity"])
def test_no_noise_keeps_the_marks(first):
    bare = qq.memory_circuit(qq.load_code("surface", 3, 3), None)
    at_zero = qq.add_noise(bare, 0, noise=first)

    def without_zeros(circuit):
        return [op for op in circuit if op.params.get("prob") != 0]

    for noise in ("circuit", "phenomenological"):
        expected = qq.add_noise(bare, 0.01, noise=noise, reset_scale=1)
        assert without_zeros(qq.add_noise(at_zero, 0.01, noise=noise, reset_scale=1)) == list(expected)


def test_a_memory_at_zero_still_takes_noise_and_points_to_the_bare_one():
    code = qq.load_code("surface", 3, 3)
    at_zero = qq.memory_circuit(code, p=0)
    assert circuit_digest(qq.add_noise(qq.memory_circuit(code, None), 0)) == circuit_digest(at_zero)
    with pytest.warns(UserWarning, match="noise=None"):
        assert qq.add_noise(at_zero, 0.01).error_model().probabilities.any()
