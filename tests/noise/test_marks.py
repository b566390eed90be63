"""What `add_noise` makes of a circuit's tags and marks."""

import pytest

import qecsim_qudit as qq
from qecsim_qudit.formats.chp import parse_chp

pytestmark = pytest.mark.filterwarnings("error")


def test_tags_match_in_any_letter_case():
    noisy = qq.add_noise(parse_chp('d 3\nH 0 tag="Mine,Perfect"\nM 0 tag="FLIP_BEFORE"'), 0.1)
    assert str(noisy).splitlines() == ["H 0 tag='Mine'", "N1 0 noise_channel='f' prob=0.1", "M 0"]
