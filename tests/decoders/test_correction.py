"""The correction as faults of the circuit."""

import numpy as np
import pytest

import qecsim_qudit as qq
from qecsim_qudit.algebra.pauli import factors
from qecsim_qudit.formats.chp import parse_chp

PARITIES = """
DETECTOR expr="rec[-3] - rec[-2]"
DETECTOR expr="rec[-2] - rec[-1]"
LOGICAL_OBSERVABLE expr="rec[-3]"
"""


def effect(model, faults):
    shifts = np.zeros(model.num_targets, int)
    for fault in faults:
        _, targets, responses = model.site(fault.site)
        shifts[targets] += np.array(fault.exponents) @ responses
    return shifts % model.dimension


def surface(q, **noise):
    return qq.memory_circuit(qq.load_code("surface", q, 3), "circuit", p=0.01, rounds=2, **noise)


@pytest.mark.parametrize(
    ("circuit", "name"),
    [
        (lambda: surface(3), "auto"),
        (lambda: surface(2), "mwpm"),
        (lambda: surface(4), "uf"),
        (lambda: surface(3, erasure_share=0.5), "bp"),
        (lambda: surface(3, bias=10), "uf"),
        (lambda: parse_chp("d 3\nN1 0 1 2 noise_channel=f prob=0.9\nM 0 1 2" + PARITIES), "bp"),
    ],
    ids=["auto", "matching", "composite", "erasure", "table", "recentred"],
)
def test_possible_faults_add_up_to_the_shot_and_the_prediction(circuit, name):
    model = circuit().error_model()
    decoder = qq.compile_decoder(name, model)
    detectors, _ = model.compile_sampler(1).sample(12)
    assert detectors.any()
    for shot, prediction in zip(detectors, decoder.decode_batch(detectors), strict=True):
        faults = decoder.correction(shot)
        assert effect(model, faults).tolist() == [*shot, *prediction]
        assert len({fault.site for fault in faults}) == len(faults)
        for fault in faults:
            assert list(fault.exponents) in model.site(fault.site)[0].faults(model.dimension)[0].tolist()


def test_the_paulis_give_the_shot_when_they_are_put_in_the_circuit():
    circuit = surface(3)
    decoder = qq.compile_decoder("bp", circuit.error_model())
    detectors, _ = circuit.compile_detector_sampler(2).sample(8)
    for shot in detectors:
        faults = {fault.operation: fault for fault in decoder.correction(shot)}
        faulty = qq.Circuit(circuit.num_qudits, 3)
        for index, operation in enumerate(circuit.with_noise(lambda channel: 0)):
            faulty.add_gate(operation.name, *operation.qudits, **operation.params)
            if index in faults:
                assert faults[index].qudits == tuple(operation.qudits)
                for letter, qudit, power in factors(faults[index].pauli):
                    certain = np.zeros(9)
                    certain[3 * power if letter == "X" else power] = 1
                    faulty.add_gate("N1", qudit, prob_dist=certain)
        seen, observables = faulty.compile_detector_sampler(0).sample(1)
        assert np.array_equal(seen[0], shot)
        assert np.array_equal(observables, decoder.decode_batch(shot[None]))


def test_one_fault_gives_one_fault():
    model = surface(3).error_model()
    decoder = qq.compile_decoder("bp", model)
    for _, targets, shifts, _ in list(model.single_faults())[::5]:
        shot = np.zeros(model.num_targets, int)
        shot[targets] = shifts[-1]
        detectors = shot[: model.num_detectors]
        assert len(decoder.correction(detectors)) == int(detectors.any())


def test_the_likeliest_site_is_named():
    noise = "d 3\nN1 1 noise_channel=f prob=0.001\nN1 1 noise_channel=f prob=0.02\nM 0 1 2 prob=0.005"
    decoder = qq.compile_decoder("ml", parse_chp(noise + PARITIES).error_model())
    assert [str(fault) for fault in decoder.correction([1, 2])] == ["X1^2 at operation 1"]
    assert [str(fault) for fault in decoder.correction([0, 2])] == ["record + 1 at operation 4"]
    assert decoder.correction([0, 0]) == ()


def test_it_says_when_there_is_none():
    class Contrary:
        def __init__(self, model):
            pass

        def decode_batch(self, detectors):
            return np.ones((len(detectors), 1), int)

    model = parse_chp("d 3\nN1 1 noise_channel=f prob=0.02\nM 0 1 2" + PARITIES).error_model()
    with pytest.raises(qq.InputError, match=r"no faults were found .* 'Contrary'"):
        qq.compile_decoder(Contrary, model).correction([1, 2])
    with pytest.raises(qq.InputError, match="'bp' failed on this shot"):
        qq.compile_decoder("bp", model).correction([1, 0])
    with pytest.raises(qq.InputError, match="one shot"):
        qq.compile_decoder("bp", model).correction([[1, 2]])
