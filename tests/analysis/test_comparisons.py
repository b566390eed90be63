"""Figures that compare: names, looks, shared axes, and legends that are clear of the data. The tables are made up."""

import itertools

import numpy as np
import pandas as pd
import pytest

import qecsim_qudit as qq
from qecsim_qudit.analysis.finishing import appearance
from qecsim_qudit.analysis.naming import code_parameters, curve_name, noise_keys
from qecsim_qudit.analysis.style import line_look, plain
from qecsim_qudit.codes.concatenation import side_by_side
from qecsim_qudit.study.memory.figure import draw
from qecsim_qudit.study.outline import Drawing

CODES = [("surface", 3, "[[9,1,3]]"), ("surface", 5, "[[25,1,5]]"), ("steane", 3, "[[7,1,3]]")]


def rates(p, **swept):
    """A ler.csv of the three codes, for each combination of these keys. Each curve lies lower than the one before."""
    rows = []
    for curve, ((code, distance, parameters), *values) in enumerate(itertools.product(CODES, *swept.values())):
        keys = {"code": code, "dimension": 2, "distance": distance, "basis": "Z", "rounds": distance + 1}
        keys |= {"decoder": "uf"} | dict(zip(swept, values, strict=True))
        for point in p:
            ler = point * 0.7**curve
            limits = {"": ler, "_low": ler / 2, "_high": 2 * ler + 1e-6}
            row = keys | {"p": point, "ler_is": "measured", "code_parameters": parameters, "curve": curve}
            rows.append(
                row | {rate + end: limits[end] for rate in ("ler", "ler_per_round") for end in limits} | {"family": 0}
            )
    return pd.DataFrame(rows)


def names(axes):
    handles, entries = axes.get_legend_handles_labels()
    return {entry: handle for entry, handle in zip(entries, handles, strict=True) if hasattr(handle, "has_yerr")}


def assert_legends_are_clear(figure):
    figure.draw_without_rendering()
    legends = figure.legends + [axes.get_legend() for axes in figure.axes if axes.get_legend()]
    assert legends
    for legend in legends:
        box = legend.get_window_extent()
        assert figure.bbox.contains(box.x0, box.y0) and figure.bbox.contains(box.x1, box.y1)
        for axes in figure.axes:
            assert not box.overlaps(axes.bbox) and not box.overlaps(axes.xaxis.label.get_window_extent())


@pytest.mark.parametrize(
    ("code", "parameters"),
    [
        (lambda: side_by_side(qq.load_code("surface", 3, 3), 4), "[[36,4,3]]"),
        (lambda: qq.load_code("steane", 2, levels=2), "[[49,1,9]]"),
        (lambda: qq.load_code("surface", 4, "5x3"), "[[15,1,3]]"),
        (lambda: qq.load_code("bacon_shor", 3, "3x4"), "[[12,1,3]]"),
        (lambda: qq.load_code("toric", 6, 3), "[[18,2,3]]"),
        (lambda: qq.load_code("repetition", 2, 5), "[[5,1]]"),
        (lambda: qq.StabilizerCode.from_checks(["XXXX", "ZZZZ"]), "[[4,2]]"),
        (lambda: qq.load_code("gross", 2), "[[144,12,12]]"),
        (lambda: qq.load_code("gross", 3), "[[144,8]]"),
    ],
)
def test_the_parameters_of_a_code(code, parameters):
    assert code_parameters(code()) == parameters


@pytest.mark.parametrize(
    ("q", "options", "parameters"),
    [
        (3, {}, "[[3,1,2]]"),
        (3, {"levels": 2}, "[[9,1,4]]"),
        (2, {"levels": 2}, "[[9,1]]"),
        (2, {"copies": 2}, "[[6,2]]"),
    ],
)
def test_a_files_distance_is_claimed_at_its_own_dimension_alone(tmp_path, q, options, parameters):
    # At q = 2 the second check is Z0 Z1, and X2 is a logical operator.
    path = tmp_path / "three.yaml"
    path.write_text("dimension: 3\ndistance: 2\nchecks: [X0 X1 X2, Z0 Z1 Z2^-2]\n")
    assert code_parameters(qq.load_code(path, q, **options)) == parameters


def test_a_distance_is_said_unless_the_parameters_have_it():
    keys = ["code", "distance", "levels"]
    block = {"code": "surface", "distance": 3.0, "levels": 1, "code_parameters": "[[9,1,3]]"}
    assert curve_name(block, keys) == "surface, level 1 [[9,1,3]]"
    assert (
        curve_name(block | {"levels": 2, "code_parameters": "[[81,1,9]]"}, keys) == "surface, d = 3, level 2 [[81,1,9]]"
    )
    assert curve_name(block | {"code_parameters": np.nan}, keys) == "surface, d = 3, level 1"


def test_no_two_looks_are_alike_even_as_single_points():
    looks = [line_look(shade, dash) for shade in range(8) for dash in range(12)]
    assert len({(look["color"], look["marker"], look.get("markerfacecolor")) for look in looks}) == len(looks)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("plot", "p"), [("rates", [0, 0.01, 0.1]), ("per_round", [0, 0.01]), ("rates", [0.01]), ("dimension", [0.01])]
)
def test_every_curve_has_its_own_name_and_look_on_shared_axes(plot, p):
    table = rates(p, decoder=["bp", "uf"], ends=[None, "physical"], dimension=[2, 3])
    figure = draw({"ler.csv": table}, Drawing(plot=plot))
    described = []
    for axes in figure.axes:
        series = names(axes)
        assert len(series) == len(axes.containers) == len(set(map(appearance, series.values())))
        described += [f"{axes.get_title()} {name}".replace("\n", " ") for name in series]
    assert len(figure.axes) > 1 and len(set(described)) == len(described)
    assert all("bp" in words or "uf" in words for words in described)
    assert all("perfect ends" in words or "physical ends" in words for words in described)
    assert any("steane [[7,1,3]]" in words for words in described)
    assert len({(axes.get_xlim(), axes.get_ylim()) for axes in figure.axes}) == 1
    assert_legends_are_clear(figure)


def test_a_key_that_follows_the_code_makes_no_panel_and_is_named():
    table = rates([0.01, 0.1])
    (axes,) = draw({"ler.csv": table}, Drawing(plot="rates")).axes
    assert list(names(axes))[1:] == ["surface [[25,1,5]], 6 rounds", "steane [[7,1,3]], 4 rounds"]
    assert_legends_are_clear(axes.figure)
    (axes,) = draw({"ler.csv": table.drop(columns="code_parameters")}, Drawing(plot="rates")).axes
    assert list(names(axes))[1] == "surface, d = 5, 6 rounds"


def test_at_one_p_the_title_has_the_rounds_that_follow_the_codes():
    (axes,) = draw({"ler.csv": rates([0.01])}, Drawing(plot="rates")).axes
    assert axes.get_title().endswith("4 to 6 rounds")


def test_surgery_and_chains_share_a_panel():
    table = rates([0.01, 0.1], surgery=[False, True], chain=[1, 3])
    (axes,) = draw({"ler.csv": table}, Drawing(plot="rates")).axes
    assert len(set(map(appearance, names(axes).values()))) == 12
    assert "steane [[7,1,3]], 4 rounds, by surgery, chain of 3" in names(axes)


def test_a_code_keeps_its_look_where_a_panel_lacks_another():
    table = rates([0.01, 0.1], dimension=[2, 3])
    table = table[(table.dimension == 2) | (table.code == "steane")]
    figure = draw({"ler.csv": table}, Drawing(plot="per_round"))
    qubits, qutrits = (list(names(axes).values()) for axes in figure.axes)
    assert appearance(qubits[-1]) == appearance(qutrits[0])


@pytest.mark.filterwarnings("error")
def test_exact_rates_at_p_0_and_one_other_p_give_no_warning(run):
    study = "code: repetition\ndimension: 2\ndistance: 3\nnoise: phenomenological\nmethod: exact\ndecoder: ml\n"
    results = qq.load_results(run(study + "rounds: [2, 3]\np: [0, 0.1]\nplot: per_round", figure=True))
    assert results.figure().axes[0].get_yscale() == results.rounds_figure().axes[0].get_yscale() == "log"


def test_a_title_does_not_break_at_an_equals_sign():
    assert all("p = 0.004" in plain("surface, q = 3, p = 0.004", width) for width in range(10, 30))


def test_a_device_alone_is_named_in_place_of_p():
    assert noise_keys([{"p": "0", "device": "chip"}]) == ["device"]
    assert noise_keys([{"p": 0.001, "device": "chip"}]) == ["device", "p"]
    assert noise_keys([{"p": 0.0, "device": float("nan")}]) == noise_keys([{"p": 0.0}]) == ["p"]
