"""Where noise stands in memory circuits, read off the circuits and compared with docs/methods.md."""

from collections import Counter

import pytest

import qecsim_qudit as qq

GATE, IDLE, READOUT = 0.01, 0.02, 0.03


def circuit_of(code, noise="circuit", **options):
    return qq.memory_circuit(code, noise, 0.01, idle_scale=2, readout_scale=3, **options)


def layers(circuit):
    found = [[]]
    for op in circuit:
        found.append([]) if op.name == "TICK" else found[-1].append(op)
    return found


def noise(operations):
    """How often each (probability, kind, qudits) occurs."""
    return Counter(
        (op.params["prob"], op.params.get("noise_channel", "d"), op.qudits) for op in operations if op.name[0] == "N"
    )


def each(prob, kind, qudits):
    return Counter((prob, kind, (qudit,)) for qudit in qudits)


@pytest.mark.parametrize(("name", "q"), [("surface", 3), ("toric", 2)])
def test_in_each_layer_of_a_parallel_round_every_qudit_has_a_gate_or_idles(name, q):
    code = qq.load_code(name, q, 3)
    everyone = set(range(code.n + len(code.checks)))
    encoding, *rounds = layers(circuit_of(code, rounds=2))
    assert not noise(encoding) and not noise(op for layer in rounds[6:] for op in layer)
    for index, layer in enumerate(rounds[:6]):
        gates = [op.qudits for op in layer if op.name.startswith(("H", "CNOT"))]
        assert gates and {len(qudits) for qudits in gates} == {1 if index in (0, 5) else 2}
        expected = Counter((GATE, "d", qudits) for qudits in gates)
        expected += each(IDLE, "d", everyone.difference(*gates))
        if index == 5:  # readout follows
            expected += each(IDLE, "d", range(code.n)) + each(READOUT, "f", everyone - set(range(code.n)))
        assert noise(layer) == expected


@pytest.mark.parametrize("flags", [False, True])
@pytest.mark.parametrize(("name", "d"), [("surface", 3), ("five_qudit", None)])
def test_noise_follows_its_gate_and_precedes_its_readout(name, d, flags):
    operations = circuit_of(qq.load_code(name, 5, d), rounds=2, flags=flags).operations
    latest, flipped = {}, set()
    for op in operations:
        if op.name[0] != "N":
            if op.name == "M":
                flipped.discard(op.qudits[0])
            assert not flipped.intersection(op.qudits)
            latest |= dict.fromkeys(op.qudits, op)
        elif op.params["prob"] == GATE:
            assert all(latest.pop(qudit).qudits == op.qudits for qudit in op.qudits)
        elif op.params["prob"] == READOUT:
            flipped.add(op.qudits[0])
    assert not flipped


def test_each_flag_gate_and_flag_readout_is_noisy():
    code = qq.load_code("five_qudit", 3)
    plain, flagged = (noise(circuit_of(code, rounds=3, flags=flags)) for flags in (False, True))
    assert flagged - plain == {(READOUT, "f", (9,)): 8, **{(GATE, "d", (a, 9)): 4 for a in range(5, 9)}}


@pytest.mark.parametrize(("name", "d"), [("surface", 3), ("five_qudit", None)])
def test_phenomenological_and_code_capacity_noise(name, d):
    code = qq.load_code(name, 3, d)
    data, readout = each(IDLE, "d", range(code.n)), each(READOUT, "f", range(code.n, code.n + len(code.checks)))
    assert noise(circuit_of(code, "code_capacity")) == data
    assert noise(circuit_of(code, "phenomenological", rounds=4)) == sum([data + readout] * 3, Counter())


@pytest.mark.parametrize("flags", [False, True])
def test_a_sequential_round_has_noise_after_each_gate_and_reset_and_in_readout(flags):
    rates = {"gate_scale": 1, "idle_scale": 2, "readout_scale": 3, "reset_scale": 4}
    circuit = qq.memory_circuit(qq.load_code("five_qudit", 3), p=0.001, rounds=2, flags=flags, **rates)
    found = Counter((op.name, round(op.params["prob"] * 1000)) for op in circuit if op.name in ("N1", "N2"))
    # Fourier gates on 4 ancillas and around 8 Zs. 3 data qudits idle in the first layer, 3 in the last, 5 in readout.
    single = {("N1", 1): 2 * 4 + 2 * 8, ("N1", 2): 3 + 3 + 5, ("N1", 3): 4 + 4 * flags, ("N1", 4): 4 + 4 * flags}
    assert found == single | {("N2", 1): 16 + 8 * flags}
