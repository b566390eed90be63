"""Subsystem codes, against brute force, sampled records, the finder of detectors and qldpc."""

import itertools

import numpy as np
import pandas as pd
import pytest
from record_sums import as_matrix, sampled_differences

import qecsim_qudit as qq
from qecsim_qudit.algebra.linear import all_vectors, commutators, multiply, span_size
from qecsim_qudit.analysis.footprint import count_qudits
from qecsim_qudit.cli import main
from qecsim_qudit.codes.light_basis import light_null_space
from qecsim_qudit.detectors.sparse import normal_form
from qecsim_qudit.experiments.benchmarking import logical_steps
from qecsim_qudit.protocols.encoding import encoder

Code = qq.StabilizerCode
FOUR = ["X0 X1^-1", "X2 X3^-1", "Z0 Z2^-1", "Z1 Z3^-1"]


def bacon_shor(q, size=3, **options):
    return qq.load_code("bacon_shor", q, size, **options)


def twisted(q, schedule="greedy"):
    """Bacon-Shor with a random Clifford on each qudit, and its gauge operators shuffled and raised to units."""
    rng = np.random.default_rng(q)
    gauge = bacon_shor(q).gauge
    x, z = gauge[:, :9], gauge[:, 9:-1]
    for _ in range(3):
        x, z = z + rng.integers(q, size=9) * x, -x
    units = rng.choice([k for k in range(1, q) if np.gcd(k, q) == 1], size=(len(gauge), 1))
    return Code.from_gauge(rng.permutation(units * np.hstack([x, z]) % q), q, schedule=schedule)


def redundant(q, schedule="greedy"):
    """Bacon-Shor with its rows and columns closed to rings, Z first, and one gauge operator of weight 4."""
    places = list(itertools.product(range(3), repeat=2))
    z = [f"Z{3 * i + j} Z{3 * ((i + 1) % 3) + j}^-1" for i, j in places]
    x = [f"X{3 * i + j} X{3 * i + (j + 1) % 3}^-1" for i, j in places]
    return Code.from_gauge([*z[:4], "X0 X1^-1 X3 X4^-1", *x, *z[4:], "Z0 Z3^-1 Z1 Z4^-1"], q, schedule=schedule)


def three_sets(q, schedule="greedy"):
    """Four qudits whose gauge operators fall into no two commuting sets."""
    return Code.from_gauge([*FOUR, "X0 X1^-1 Z0 Z2^-1"], q, schedule=schedule)


def exact_rate(circuit):
    return qq.logical_error_rate(circuit, "ml", method="exact").ler


@pytest.mark.parametrize("ends", ["perfect", "physical"])
@pytest.mark.parametrize(("basis", "channel"), [("Z", "flip"), ("X", "phase")])
@pytest.mark.parametrize(("q", "optimum"), [(2, 0.05010512), (3, 0.04429308)])
def test_the_exact_optimum_of_bacon_shor(q, optimum, basis, channel, ends):
    circuit = qq.memory_circuit(bacon_shor(q), "code_capacity", 0.05, channel=channel, basis=basis, ends=ends)
    assert exact_rate(circuit) == pytest.approx(optimum, abs=5e-9)


def test_a_composite_dimension_against_brute_force():
    """The flips of a row add up, and the rows are a repetition code."""
    q, p = 4, 0.1
    flips = all_vectors(6, q)
    chances = np.where(flips, p / (q - 1), 1 - p).prod(axis=1)
    rows = flips.reshape(-1, 3, 2).sum(axis=2)
    joint = np.zeros((q, q, q))
    np.add.at(joint, ((rows[:, 0] - rows[:, 1]) % q, (rows[:, 1] - rows[:, 2]) % q, rows[:, 0] % q), chances)
    circuit = qq.memory_circuit(bacon_shor(q, "3x2"), "code_capacity", p, channel="flip")
    assert exact_rate(circuit) == pytest.approx(1 - joint.max(axis=2).sum())


@pytest.mark.parametrize("q", [2, 3, 4])
@pytest.mark.parametrize("options", [{}, {"ends": "physical"}, {"ends": "physical", "resets": False}], ids=str)
def test_a_rectangle_keeps_both_distances(q, options):
    code = bacon_shor(q, "3x4")
    assert (code.name, code.k, len(code.checks), len(code.gauge)) == ("bacon_shor_3x4", 1, 5, 17)
    distances = [qq.find_distance(qq.memory_circuit(code, rounds=3, basis=basis, **options)).value for basis in "ZX"]
    assert distances == [3, 4]


def test_each_ancilla_sits_between_its_qudits():
    code = bacon_shor(3, "3x5")
    points = np.array(code.coordinates)
    assert np.array_equal(points[code.n :], [points[list(order)].mean(axis=0) for order in code.orders])


def test_the_distance_is_dressed():
    """Z on one qudit of a row is a bare logical Z, on all three, times gauge operators."""
    code = Code.from_gauge(["X0 X1^-1", "X1 X2^-1", "Z1", "Z2", "Z3"], 3)
    assert np.count_nonzero(code.logical_z[0, :-1]) >= 3
    assert qq.find_distance(qq.memory_circuit(code, "code_capacity", basis="X")).value == 1
    assert qq.find_distance(bacon_shor(3, "2x4")).value == 2
    assert qq.find_distance(twisted(4)).value == 3


@pytest.mark.parametrize("q", [2, 3, 4, 6])
@pytest.mark.parametrize("schedule", ["greedy", "sequential"])
@pytest.mark.parametrize("make", [twisted, redundant, three_sets])
def test_detectors_and_observables_are_fixed_without_noise(make, schedule, q):
    code = make(q, schedule)
    for options in ({"basis": "both"}, {"resets": False}, {"flags": True}, {"leak_removal": "swap", "basis": "both"}):
        circuit = qq.memory_circuit(code, None, rounds=3, **options)
        sums = as_matrix([*circuit.detectors, *circuit.observables], circuit.num_measurements)
        assert not multiply(sampled_differences(circuit), sums.T, q).any()


@pytest.mark.parametrize(("make", "q"), [(twisted, 3), (twisted, 4), (redundant, 3), (three_sets, 2)])
def test_an_automatic_schedule_keeps_the_sequence_and_the_distance(make, q):
    code = qq.scheduled(make(q, "auto"))
    assert max(map(max, code.layers)) <= max(map(max, make(q).layers))
    circuit = qq.memory_circuit(code, rounds=3, basis="both")
    assert qq.find_distance(circuit).value == qq.find_distance(code).value


@pytest.mark.parametrize("resets", [True, False])
@pytest.mark.parametrize("basis", "ZX")
@pytest.mark.parametrize(("q", "rounds"), [(2, 1), (3, 4), (4, 3)])
def test_the_stated_detectors_are_those_that_are_found(q, rounds, basis, resets):
    code = bacon_shor(q, "3x4")
    circuit = qq.memory_circuit(code, None, rounds=rounds, basis=basis, resets=resets, ends="physical")
    found = qq.with_detectors(circuit.with_parities(()))
    sums = [{normal_form(dict(detector.terms), q) for detector in own.detectors} for own in (circuit, found)]
    assert sums[0] == sums[1]


@pytest.mark.parametrize("basis", "ZX")
@pytest.mark.parametrize("q", [2, 3, 4])
def test_redundant_gauge_operators_leave_no_fixed_sum_unstated(q, basis):
    circuit = qq.memory_circuit(redundant(q), None, rounds=3, basis=basis, ends="physical")
    sums = as_matrix([*circuit.detectors, *circuit.observables], circuit.num_measurements)
    differences = sampled_differences(circuit)
    assert not multiply(differences, sums.T, q).any()
    assert span_size(sums, q) * span_size(differences, q) == q**circuit.num_measurements


@pytest.mark.parametrize("basis", "ZX")
def test_found_detectors_know_no_more_between_perfect_ends(basis):
    circuit = qq.memory_circuit(bacon_shor(3, "2x3"), "phenomenological", 0.05, rounds=2, basis=basis)
    assert exact_rate(qq.with_detectors(circuit)) == pytest.approx(exact_rate(circuit))


@pytest.mark.parametrize("q", [2, 3, 4, 6])
def test_a_computed_check_is_the_product_of_its_factors_with_its_phase(q):
    code = twisted(q)
    assert not commutators(
        code.gauge[:, :-1], np.vstack([code.checks, code.logical_x, code.logical_z])[:, :-1], q
    ).any()
    for check, factors in zip(code.checks, code.reading.checks, strict=True):
        first, second, third = (code.pauli(code.gauge[index]) ** power for index, power in factors.items())
        assert first * second * third == code.pauli(check)


@pytest.mark.parametrize("q", [2, 3, 4, 6])
def test_the_light_cycles_of_a_shuffled_grid_are_its_squares(q):
    side = 9
    across = [(point, point + 1) for point in range(side**2) if (point + 1) % side]
    down = [(point, point + side) for point in range(side**2 - side)]
    edges = np.random.default_rng(q).permutation(across + down)
    incidence = np.zeros((side**2, len(edges)), np.int64)
    incidence[edges.T, np.arange(len(edges))] = [[1], [q - 1]]
    cycles = light_null_space(incidence, q)
    assert not multiply(incidence, cycles.T, q).any()
    assert span_size(cycles, q) == q ** ((side - 1) ** 2)
    assert np.count_nonzero(cycles, axis=1).tolist() == [4] * (side - 1) ** 2


def test_copies_fail_independently():
    one, two = (qq.memory_circuit(bacon_shor(3, copies=count), "code_capacity", 0.05) for count in (1, 2))
    assert 1 - exact_rate(two) == pytest.approx((1 - exact_rate(one)) ** 2)
    assert qq.find_distance(qq.memory_circuit(bacon_shor(3, copies=2), rounds=2, basis="both")).value == 3


@pytest.mark.filterwarnings("ignore")
def test_the_subsystem_codes_of_qldpc():
    codes = pytest.importorskip("qldpc").codes
    for theirs in (codes.BaconShorCode(3, 4, field=5), codes.SHYPSCode(2), codes.SHPCode(codes.HammingCode(2, 3))):
        ours = Code.from_qldpc(theirs, schedule="greedy")
        stabilizers = np.asarray(theirs.get_stabilizer_ops(), np.int64)
        together = np.vstack([stabilizers, ours.checks[:, :-1]])
        assert len({span_size(rows, ours.dimension) for rows in (stabilizers, ours.checks[:, :-1], together)}) == 1
        assert (ours.n, ours.k, qq.find_distance(ours).value) == (len(theirs), theirs.dimension, theirs.get_distance())


ROWS = "1 -1 0 0 0 0 0 0\n0 0 1 -1 0 0 0 0\n0 0 0 0 1 0 -1 0\n0 0 0 0 0 1 0 -1\n"


@pytest.mark.parametrize(
    "keys",
    [
        f"gauge: {FOUR}",
        "gauge: rows.txt",
        "gauge: [" + ROWS.strip().replace("\n", "]\n  [") + "]",
        "gauge: strings.txt\nchecks: [X0 X1^-1 X2 X3^-1, Z0 Z1 Z2^-1 Z3^-1]",
        "gauge: |\n  " + ROWS.replace("\n", "\n  "),
        f"gauge: {FOUR}\nhx: [[1, -1, 1, -1]]\nhz: [[1, 1, -1, -1]]\nlogical_z: [Z0 Z1]",
        "gauge: rows.txt\nschedule: [0 1 - -, 2 3 - -, '- - 0 2', '- - 1 3']",
    ],
)
def test_code_files(write, keys):
    write("rows.txt", ROWS)
    write("strings.txt", "\n".join(FOUR))
    code = qq.load_code(write("own.yaml", f"dimension: 3\n{keys}"))
    assert np.array_equal(code.gauge, bacon_shor(3, 2).gauge)
    assert np.array_equal(code.checks, bacon_shor(3, 2).checks)
    assert qq.find_distance(qq.memory_circuit(code, basis="both")).value == 2


@pytest.mark.parametrize(
    ("gauge", "options", "reason"),
    [
        (FOUR, {"checks": ["X0 X1^-1"]}, "check 0 .* and gauge operator 2 .* do not commute"),
        (FOUR, {"checks": ["Z0 Z1"]}, "is no product of gauge operators"),
        (FOUR, {"checks": ["Z0 Z1 Z2^-1 Z3^-1"]}, "X0 X1.2 X2 X3.2 is a product of gauge operators that commutes"),
        (FOUR, {"checks": [[1, 1, 0, 0]]}, "the checks are on 2 qudits"),
        (FOUR, {"logical_z": ["Z0 Z3"]}, "logical_z 0 .* and gauge operator 0 .* do not commute"),
        (FOUR, {"logical_z": ["Z0 Z1 Z2^-1 Z3^-1"]}, "holds a product of checks"),
        (FOUR, {"schedule": ["- - 0 1", "- - 2 3", "0 2", "1 3"]}, "are read with 0 measured first"),
        (FOUR, {"schedule": ["0 1"]}, "1 rows for 4 gauge operators"),
        ([*FOUR, "X0^3"], {}, "gauge operator 4 is the identity"),
        (["X0", "Z0", "X1 X2", "Z1"], {}, "the code has no check"),
        (["X0", "Z0", "Z1"], {}, "leave no logical qudit"),
        ([FOUR[0], FOUR[2], FOUR[1], FOUR[3], "X0 X1^-1 Z0 Z2^-1"], {}, "cannot be read"),
    ],
)
def test_what_is_no_subsystem_code_is_refused(gauge, options, reason):
    with pytest.raises(qq.InputError, match=reason):
        Code.from_gauge(gauge, 3, **options)


def test_what_a_subsystem_code_cannot_do_is_refused():
    with pytest.raises(qq.InputError, match="subsystem code, and those cannot be concatenated"):
        bacon_shor(3, levels=2)
    with pytest.raises(qq.InputError, match="cannot take the subsystem code"):
        logical_steps(bacon_shor(3))
    with pytest.raises(qq.InputError, match="subsystem code, which has no encoder"):
        encoder(bacon_shor(3), "X")
    with pytest.raises(qq.InputError, match=r"gauge operator \d has both X and Z|no Fourier gates"):
        qq.memory_circuit(three_sets(3), ends="physical")
    with pytest.raises(qq.InputError, match="has 3 states, and is not a set of whole qudits"):
        Code.from_gauge(["Z0", "X1^3", "Z1^3"], 6)


def test_the_footprint_counts_an_ancilla_for_each_gauge_operator():
    assert count_qudits(bacon_shor(3), {}) == qq.memory_circuit(bacon_shor(3)).num_qudits == 21


def test_inspect(capsys):
    assert main(["inspect", "bacon_shor", "--dimension", "3", "--distance", "3", "--rounds", "2"]) == 0
    text = capsys.readouterr().out
    assert "[[9,1,3]]_3" in text
    assert "12 gauge operators are measured, and give 4 checks" in text
    assert "the flag" not in text


def test_a_study(run):
    folder = run("""
        kind: memory
        sweeps:
          - {code: bacon_shor, dimension: 3, distance: [3, 5], noise: code_capacity, channel: flip,
             p: [0.01, 0.05], method: exact, decoder: ml}
        """)
    table = pd.read_csv(folder / "ler.csv")
    rates = table.set_index(["p", "distance"]).ler
    assert rates[0.05, 3] == pytest.approx(0.04429308, abs=5e-9)
    assert rates[0.01, 5] < rates[0.01, 3] / 2
