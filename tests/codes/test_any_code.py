"""LDPC, colour and composite codes: their sizes, distances and circuits."""

import itertools

import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.algebra.linear import null_space, row_reduce, solve, span_size
from qecsim_qudit.codes.constructions import bivariate_bicycle, read_polynomial
from qecsim_qudit.codes.logicals import css_parts
from qecsim_qudit.inference.distance import fault_distance

# Spencer et al. (arXiv:2510.06495), and Bravyi et al. (arXiv:2308.07915)
PUBLISHED = [
    ("bicycle_24_q3", 3, 24, 4, 4),
    ("bicycle_30_q3", 3, 30, 4, 5),
    ("bicycle_48_q3", 3, 48, 4, 7),
    ("bicycle_30_q5", 5, 30, 4, 5),
    ("gross", 2, 144, 12, 12),
    ("gross", 3, 144, 8, 12),
    ("product_89_q3", 3, 89, 9, 5),
    ("golay", 3, 11, 1, 5),
    *(("steane", q, 7, 1, 3) for q in (2, 3, 4)),
    *(("five_qudit", q, 5, 1, 3) for q in (4, 6)),
]


@pytest.mark.parametrize(("name", "q", "n", "k", "d"), PUBLISHED)
def test_published_codes(name, q, n, k, d):
    code = qq.load_code(name, q)
    found = qq.find_distance(code, 3)
    assert (code.n, code.k, found.upper, len(found.operations)) == (n, k, d, d)
    assert found.exact == (d <= 4) and ("upper bound" in str(found)) != found.exact


@pytest.mark.filterwarnings("ignore")
def test_constructions_are_those_of_qldpc():
    qldpc, (x, y) = pytest.importorskip("qldpc"), pytest.importorskip("sympy").symbols("x y")
    row = np.array([2, 1, 0, 1, 0, 0, 0, 0])
    classical = qldpc.codes.ClassicalCode(np.array([np.roll(row, i) for i in range(5)]), 3)
    theirs = {
        "bicycle_24_q3": qldpc.codes.BBCode({x: 4, y: 3}, x + x**2, x**3 + 2 * y + 2 * y**2, 3),
        "bicycle_30_q3": qldpc.codes.BBCode({x: 5, y: 3}, 2 + 2 * y + 2 * x**2 * y**2, 2 + x, 3),
        "bicycle_48_q3": qldpc.codes.BBCode({x: 8, y: 3}, 2 + x, 1 + y + x**3 * y**2, 3),
        "bicycle_30_q5": qldpc.codes.BBCode({x: 5, y: 3}, 3 + 3 * y + 3 * x**2 * y**2, 2 + 3 * x, 5),
        "gross": qldpc.codes.BBCode({x: 12, y: 6}, x**3 + y + y**2, y**3 + x + x**2, 2),
        "product_89_q3": qldpc.codes.HGPCode(classical, field=3),
    }
    for name, other in theirs.items():
        ours, read = qq.load_code(name), qq.StabilizerCode.from_qldpc(other)
        assert (ours.n, ours.k) == (read.n, read.k) == (len(other), other.dimension)
        assert qq.find_distance(read, 1).upper == ours.distance
        assert sorted(map(len, ours.orders)) == sorted(map(len, read.orders))
    with pytest.raises(qq.InputError, match="is not Z_4"):
        qq.StabilizerCode.from_qldpc(qldpc.codes.ToricCode(2, field=4))


def test_polynomials_as_papers_print_them():
    assert read_polynomial("2 + 2y - x²y^-1 + 3*x**4") == [(2, 0, 0), (2, 0, 1), (-1, 2, -1), (3, 4, 0)]
    # Liang et al. (arXiv:2503.03827)
    twisted = qq.StabilizerCode.from_matrices(*bivariate_bicycle([[0, 10], [6, 4]], "1+x+x^-2y", "1+y+x y^2"))
    assert (twisted.n, twisted.k, qq.find_distance(twisted, 1).upper) == (120, 8, 12)


@pytest.mark.parametrize("q", [2, 3, 4, 5])
@pytest.mark.parametrize(("name", "d", "n"), [("xzzx", 3, 9), ("xzzx", 7, 49), ("color", 3, 7), ("color", 5, 19)])
def test_families(name, d, n, q):
    code = qq.load_code(name, q, d)
    found = qq.find_distance(code)
    assert (code.n, code.k, found.value, found.exact) == (n, 1, d, True)


@pytest.mark.parametrize("q", [4, 6, 8, 12])
def test_linear_algebra_over_a_ring_against_enumeration(q):
    rng, vectors = np.random.default_rng(q), np.array(list(itertools.product(range(q), repeat=3)))
    for _ in range(20):
        matrix = rng.integers(q, size=(3, 3)) * rng.choice([1, 2, 3], (3, 1)) % q
        span = set(map(tuple, vectors @ matrix % q))
        assert span_size(matrix, q) == len(span) and set(map(tuple, row_reduce(matrix, q)[0])) <= span
        assert span_size(null_space(matrix, q), q) == (~(vectors @ matrix.T % q).any(axis=1)).sum()
        target = rng.integers(q, size=3)
        found = solve(matrix.T, target, q)
        assert tuple(target) not in span if found is None else np.array_equal(found @ matrix % q, target)


def test_a_code_of_no_whole_qudits_is_refused():
    with pytest.raises(qq.InputError, match="8 states, and is not a set of whole qudits"):
        qq.StabilizerCode.from_checks(["Z0^2 Z1^2"], 4)


def test_the_ququart_code_meets_its_exact_rate():
    circuit = qq.memory_circuit(qq.load_code("five_qudit", 4), "code_capacity", 0.05, basis="both")
    assert qq.logical_error_rate(circuit, "ml", method="exact").ler == pytest.approx(0.02025806, abs=1e-8)


@pytest.mark.parametrize("d", [3, 5])
def test_the_surface_code_from_matrices_is_as_good_as_the_family(d):
    family = qq.load_code("surface", 3, d)
    own = qq.StabilizerCode.from_matrices(*css_parts(family.checks[:, :-1]), 3, distance=d)
    circuits = [qq.memory_circuit(code, p=4e-3, basis="both") for code in (family, own)]
    assert qq.find_distance(circuits[1]) == qq.Distance(d, True, qq.find_distance(circuits[1]).operations)
    built_in, found = (qq.logical_error_rate(circuit, "correlated", 30_000, 1) for circuit in circuits)
    assert found.high < 1.3 * built_in.ler


def test_the_gross_codes_round_is_shallow():
    assert max(map(max, qq.scheduled(qq.load_code("gross")).layers)) < 8


@pytest.mark.parametrize("q", [2, 3, 4, 6])
@pytest.mark.parametrize("schedule", ["auto", "greedy", "sequential"])
def test_checks_with_both_x_and_z_on_a_qudit_are_measured(schedule, q):
    """The five-qudit code after P on each qudit, and then its transpose on one, so that some factors have no unit x."""
    rows = qq.load_code("five_qudit", q).checks[:, :-1].copy()
    rows[:, 5:] += rows[:, :5] * np.array([1, 2, 1, 3, 1])
    rows[:, 0] += rows[:, 5]
    code = qq.StabilizerCode.from_checks(rows % q, q, schedule=schedule)
    circuit = qq.memory_circuit(code, p=0.01, rounds=3, basis="both", gate_scale=0, readout_scale=0)
    faults = qq.memory_circuit(code, "code_capacity", 0.05, basis="both")
    plain = qq.memory_circuit(qq.load_code("five_qudit", q), "code_capacity", 0.05, basis="both")
    assert circuit.error_model().num_detectors == 12  # it is refused unless they are deterministic
    assert faults.error_model().postselect().acceptance == pytest.approx(plain.error_model().postselect().acceptance)
    assert qq.find_distance(faults).value == 3


def test_a_schedule_of_ones_own_is_checked():
    checks = ["X0 X1 X2 X3", "Z0 Z1 Z2 Z3"]
    code = qq.StabilizerCode.from_checks(checks, schedule=[[0, 1, 2, 3], [1, 0, 3, 2]])
    assert code.layers == ((0, 1, 2, 3),) * 2 and qq.memory_circuit(code).error_model().num_observables == 2
    for rows, message in ([[0, 1, 2, 3], [3, 0, 1, 2]], "disturb each other"), ([[0, 1, 2, 3]] * 2, "both use qudit 0"):
        with pytest.raises(qq.InputError, match=message):
            qq.StabilizerCode.from_checks(checks, schedule=rows)


@pytest.mark.parametrize(
    ("name", "q", "d", "options"),
    [
        ("surface", 3, 3, {}),
        ("surface", 2, 3, {"flags": True}),
        ("toric", 5, 3, {"rounds": 2}),
        ("repetition", 3, 4, {"rounds": 2}),
        ("xzzx", 2, 3, {"bias": 10, "basis": "both"}),
        ("color", 3, 3, {"basis": "both"}),
        ("five_qudit", 3, None, {"flags": True, "rounds": 2}),
    ],
)
def test_cycles_and_the_search_agree_with_trying_every_set(name, q, d, options):
    circuit = qq.memory_circuit(qq.load_code(name, q, d), **options)
    tried, found = fault_distance(circuit.error_model(), 4), qq.find_distance(circuit, 1)
    assert tried.exact and tried.value == found.upper == len(found.operations)
