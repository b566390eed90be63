"""Nothing that a user can reach from a public object crashes the interpreter, or is ignored in silence."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

import qecsim_qudit as qq


def flips():
    circuit = qq.Circuit(2, 3)
    circuit.add_gate("N1", [0, 1], noise_channel="f", prob=0.0)
    circuit.add_gate("M", [0, 1])
    circuit.add_gate("DETECTOR", expr="rec[-1]")
    return circuit


def rates(circuit):
    return (circuit.compile_sampler(1).sample(100) != 0).mean(axis=0).tolist()


def test_a_pauli_string_is_reduced_and_checked():
    circuit, state = qq.Circuit(2, 5), qq.Tableau(2, 5)
    circuit.add_gate("H", 0)
    circuit.add_gate("CNOT", 0, 1)
    circuit.add_gate("X", 1)
    state.run(circuit)
    assert state.measure(qq.PauliString(5, (0, 0), (1, -1))) == state.measure("Z0 Z1^-1") == 4
    for arguments in ((5, (0,), (1, 1)), (5, (0.5,), (1,)), (1, (0,), (0,))):
        with pytest.raises(qq.InputError):
            qq.PauliString(*arguments)


def test_editing_params_edits_that_operation_of_that_circuit():
    circuit = flips()
    others = [circuit.copy(), copy.copy(circuit), copy.deepcopy(circuit), pickle.loads(pickle.dumps(circuit))]
    circuit.operations[0].params["prob"] = 1.0
    assert rates(circuit) == [1, 0] and all(rates(other) == [0, 0] for other in others)
    for operation in others[2]:
        if operation.gate_name == "N1":
            operation.params.update(prob=1, channel="f")
    others[3].operations[1].params = {"prob_dist": [0, 0, 0, 1, 0, 0, 0, 0, 0]}
    assert rates(others[2]) == [1, 1] and rates(others[3]) == [0, 1] and others[2].operations[0].params["prob"] == 1
    circuit.operations[4].params["expr"] = "rec[-2]"
    assert circuit.compile_detector_sampler(1).sample(20)[0].all()


def test_a_bad_edit_is_refused_and_changes_nothing():
    circuit = flips()
    circuit.add_gate("N1", 0, prob_dist=[1] + [0] * 8)
    before, operations = str(circuit), circuit.operations
    for edit in (
        lambda: operations[0].params.update(prob=2),
        lambda: operations[0].params.update(probability=0.1),
        lambda: operations[4].params.update(expr="rec[-3]"),
        lambda: operations[5].params["prob_dist"].__setitem__(1, 0.5),
        lambda: setattr(circuit, "num_qudits", 1),
    ):
        with pytest.raises(qq.InputError):
            edit()
    for target, name in ((circuit, "num_measurements"), (circuit, "channels"), (qq.Tableau(1), "num_qudits")):
        with pytest.raises(AttributeError):
            setattr(target, name, 10**6)
    assert str(circuit) == before and operations[0].params["prob"] == 0


@pytest.mark.parametrize("name", ["targets", "responses", "starts", "site_channels"])
def test_a_damaged_error_model_never_reaches_a_kernel(name):
    model = qq.memory_circuit(qq.load_code("five_qudit", 3)).error_model()
    shrunk = dataclasses.replace(model, dimension=2)
    getattr(model, name)[1] = 10**8
    for use in (model.compile_sampler, model.postselect, lambda: qq.compile_decoder("bp", model), shrunk.postselect):
        with pytest.raises(qq.InputError):
            use()
    with pytest.raises(ValueError, match="read-only"):
        flips().error_model().probabilities[:] = np.nan
