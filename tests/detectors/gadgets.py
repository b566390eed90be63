"""Circuits without detectors, for the finder to work on. Each takes depolarizing noise p."""

import itertools

import numpy as np

import qecsim_qudit as qq
from qecsim_qudit.circuit.powers import add_power


class Builder:
    """Sums of records are dictionaries {record: coefficient}."""

    def __init__(self, qudits, q, p=1e-3):
        self.circuit = qq.Circuit(qudits, q)
        self.q = q
        self.p = p

    def gate(self, name, *qudits):
        self.circuit.add_gate(name, *qudits)

    def noise(self, qudits):
        self.circuit.add_gate("N1", list(qudits), noise_channel="d", prob=self.p)

    def read(self, qudit, basis="Z"):
        self.circuit.add_gate("M" if basis == "Z" else "M_X", qudit, prob=self.p)
        return self.circuit.num_measurements - 1

    def couple(self, ancilla, factors):
        """Add to the ancilla the exponent of the eigenvalue of a product of X^x Z^z, given as {qudit: (x, z)}."""
        self.gate("H", ancilla)
        for qudit, (x, z) in factors.items():
            add_power(self.circuit, "CZ", z, ancilla, qudit)
            add_power(self.circuit, "CNOT", x, ancilla, qudit)
            add_power(self.circuit, "P", x * z, ancilla)
        self.gate("H_INV", ancilla)

    def layer(self, products, ancillas, reset=True):
        """Measure the products at once. Returns their records."""
        ancillas = list(ancillas)[: len(products)]
        for ancilla, factors in zip(ancillas, products, strict=True):
            self.couple(ancilla, factors)
        records = [self.read(ancilla) for ancilla in ancillas]
        if reset:
            self.gate("RESET", ancillas)
        return records

    def observable(self, terms):
        expression = " + ".join(f"{value % self.q}*rec[{record}]" for record, value in terms.items())
        self.circuit.add_gate("LOGICAL_OBSERVABLE", expr=expression)

    def logical_z(self, code, records):
        for row in code.logical_z:
            self.observable({records[qudit]: z for qudit, (_, z) in factors_of(row).items()})


def factors_of(row, offset=0):
    n = len(row) // 2
    return {j + offset: (int(row[j]), int(row[n + j])) for j in range(n) if row[j] or row[n + j]}


def checks_of(code, offset=0):
    return [factors_of(row, offset) for row in code.checks]


def physical_memory(code, rounds, reset=True, declared=True, skipped=lambda time, check: False):
    """From |0...0> to a readout of the data."""
    checks = checks_of(code)
    b = Builder(code.n + len(checks), code.dimension)
    for time in range(rounds):
        b.noise(range(code.n))
        due = [index for index in range(len(checks)) if not skipped(time, index)]
        b.layer([checks[index] for index in due], [code.n + index for index in due], reset)
    b.noise(range(code.n))
    records = [b.read(qudit) for qudit in range(code.n)]
    if declared:
        b.logical_z(code, records)
    return b.circuit


def transversal_sums(code, blocks, pairs):
    """A round of checks, then a SUM and another round for each pair of blocks."""
    n = code.n
    checks = [check for block in range(blocks) for check in checks_of(code, block * n)]
    b = Builder(blocks * n + len(checks), code.dimension)
    for pair in [None, *pairs]:
        if pair:
            b.gate("CNOT", *(range(block * n, block * n + n) for block in pair))
        b.noise(range(blocks * n))
        b.layer(checks, range(blocks * n, b.circuit.num_qudits))
    b.noise(range(blocks * n))
    for block in range(blocks):
        b.logical_z(code, [b.read(qudit) for qudit in range(block * n, block * n + n)])
    return b.circuit


def teleported(code, times):
    """The block moves to a fresh one, by a SUM, a readout in X and feed-forward. Checks follow each move."""
    n = code.n
    b = Builder(2 * n + len(code.checks), code.dimension)
    here, there = 0, n
    for time in range(times + 1):
        if time:
            for qudit in range(n):
                b.gate("RESET", there + qudit)
                b.gate("CNOT", here + qudit, there + qudit)
            for qudit in range(n):
                b.read(here + qudit, "X")
                b.gate("CZ", "rec[-1]", there + qudit)
            here, there = there, here
        b.noise(range(here, here + n))
        b.layer(checks_of(code, here), range(2 * n, b.circuit.num_qudits))
    b.noise(range(here, here + n))
    b.logical_z(code, [b.read(here + qudit) for qudit in range(n)])
    return b.circuit


def patch_checks(q, height, columns, width):
    """The checks of a surface code on some columns of a grid. Its logical Z runs down a column."""
    checks = []
    for i, j in itertools.product(range(-1, height), range(columns[0] - 1, columns[-1] + 1)):
        corners = [(a, b) for a in (i, i + 1) for b in (j, j + 1) if 0 <= a < height and b in columns]
        is_x = (i + j) % 2 == 0
        at_side = j in (columns[0] - 1, columns[-1])
        if len(corners) == 4 or (len(corners) == 2 and is_x == at_side):
            if is_x:
                checks.append({a * width + b: (1 if a == i else q - 1, 0) for a, b in corners})
            else:
                checks.append({a * width + b: (0, 1 if b == j else q - 1) for a, b in corners})
    return checks


def surgery(q, d):
    """Two patches in |0> merge through a seam, which measures a product of their logical Z, and split again."""
    width = 2 * d + 1
    n = d * width
    seam = range(d, n, width)
    apart = patch_checks(q, d, range(d), width) + patch_checks(q, d, range(d + 1, width), width)
    b = Builder(3 * n, q)

    def rounds(checks):
        for _ in range(d):
            b.noise(range(n))
            b.layer(checks, range(n, 3 * n))

    rounds(apart)
    b.gate("H", seam)
    rounds(patch_checks(q, d, range(width), width))
    for qudit in seam:
        b.read(qudit, "X")
    rounds(apart)
    b.gate("M", [qudit for qudit in range(n) if qudit not in seam])
    return b.circuit


def bacon_shor(q, d, rounds, declared=True):
    grid = np.arange(d * d).reshape(d, d).tolist()
    places = list(itertools.product(range(d), range(d - 1)))
    x_gauge = [{grid[i][j]: (1, 0), grid[i][j + 1]: (q - 1, 0)} for i, j in places]
    z_gauge = [{grid[j][i]: (0, 1), grid[j + 1][i]: (0, q - 1)} for i, j in places]
    b = Builder(2 * d * d, q)
    for gauge in [x_gauge, z_gauge] * rounds:
        b.noise(range(d * d))
        b.layer(gauge, range(d * d, 2 * d * d))
    b.noise(range(d * d))
    records = [b.read(qudit) for qudit in range(d * d)]
    if declared:
        b.observable({records[qudit]: 1 for qudit in grid[0]})
    return b.circuit


def stability(q, size, rounds, declared=True):
    """Qudits on the edges of a torus. The product of its X checks is 1, whatever they are one by one."""
    code = qq.load_code("toric", q, size)
    checks = checks_of(code)
    b = Builder(code.n + len(checks), q)
    for _ in range(rounds):
        b.noise(range(code.n))
        records = b.layer(checks, range(code.n, b.circuit.num_qudits))
    if declared:
        b.observable({record: 1 for record, row in zip(records, code.checks, strict=True) if row[: code.n].any()})
    return b.circuit


def honeycomb(size, layers, p=1e-3):
    """Stim's text for Hastings and Haah's code on a torus of size x size hexagons, a multiple of 3, from |0...0>.

    Edges of the three colours are measured in turn, as XX, YY and ZZ.
    """

    def qubit(i, j, side):
        return 2 * (i % size * size + j % size) + side

    edges = [[], [], []]
    for i, j in itertools.product(range(size), repeat=2):
        for turn, (di, dj) in enumerate([(0, 0), (-1, 0), (0, -1)]):
            edges[(i - j + (0, 1, 2)[turn]) % 3].append((qubit(i, j, 0), qubit(i + di, j + dj, 1)))
    everyone = " ".join(map(str, range(2 * size * size)))
    lines = [f"R {everyone}"]
    for layer in range(layers):
        axis = "XYZ"[layer % 3]
        lines.append(f"DEPOLARIZE1({p}) {everyone}")
        lines.append(f"MPP({p}) " + " ".join(f"{axis}{a}*{axis}{b}" for a, b in edges[layer % 3]))
    return "\n".join(lines)


def product_text(factors):
    powers = [(axis, qudit, power) for qudit, pair in factors.items() for axis, power in zip("XZ", pair, strict=True)]
    return "*".join(f"{axis}{qudit}^{power}" for axis, qudit, power in powers if power)


def measure_checks(b, checks, n, style):
    """One round on n qudits, by `products`, `ancillas`, both `mixed`, or `one ancilla` for each check in turn.

    With `feed`, half are products, and each ancilla of the others is put back to 0 by feed-forward.
    """
    half = len(checks) // 2
    products = {"products": len(checks), "mixed": half, "feed": half}.get(style, 0)
    for check in checks[:products]:
        b.circuit.add_gate("MPP", product_text(check), prob=b.p)
    if style == "one ancilla":
        for check in checks:
            b.layer([check], [n])
    elif checks[products:]:
        records = b.layer(checks[products:], range(n, b.circuit.num_qudits), reset=style != "feed")
        if style == "feed":
            for ancilla, record in enumerate(records, n):
                b.gate("CNOT_INV", f"rec[{record}]", ancilla)


def memory_in_style(name, q, d, rounds, basis, style, readout):
    """From a product state to a readout of the `data`, or of the `logical` operator after a perfect round."""
    if name == "bacon_shor":
        n = d * d
        pairs = list(itertools.product(range(d), range(d - 1)))
        x_gauge = [{i * d + j: (1, 0), i * d + j + 1: (q - 1, 0)} for i, j in pairs]
        z_gauge = [{j * d + i: (0, 1), j * d + d + i: (0, q - 1)} for i, j in pairs]
        layers = [x_gauge, z_gauge]
        logical = dict.fromkeys(range(d), (0, 1)) if basis == "Z" else {j * d: (1, 0) for j in range(d)}
    else:
        code = qq.load_code(name, q, None if name in ("five_qudit", "steane") else d)
        n = code.n
        layers = [checks_of(code)]
        logical = factors_of((code.logical_z if basis == "Z" else code.logical_x)[0])
    b = Builder(n + len(layers[0]), q)
    if basis == "X":
        b.gate("H", range(n))
    if name == "five_qudit":  # no product state fixes any of its checks, so a perfect round does
        logical = dict.fromkeys(range(n), (0, 1) if basis == "Z" else (1, 0))
        for factors in layers[0]:
            b.circuit.add_gate("MPP", product_text(factors))
    for checks in layers * rounds:
        b.noise(range(n))
        measure_checks(b, checks, n, style)
    b.noise(range(n))
    if readout == "data":
        records = [b.read(qudit, basis) for qudit in range(n)]
        b.observable({records[qudit]: x + z for qudit, (x, z) in logical.items()})
    else:
        for factors in [*itertools.chain(*layers), logical]:
            b.circuit.add_gate("MPP", product_text(factors))
        b.observable({b.circuit.num_measurements - 1: 1})
    return b.circuit
