from qecsim_qudit.study.memory.lifetimes import _holds
from qecsim_qudit.study.outline import Window


def test_a_crossings_window_allows_for_rounding_as_a_fits_does():
    window = Window(min_p=1e-4, max_p=3e-4)
    assert 3 * 1e-4 > 3e-4
    assert [_holds(window, p) for p in (0.99e-4, 1e-4, 3 * 1e-4, 3.01e-4)] == [False, True, True, False]
