"""sdim's `dem` module: its error model's sampling interface, over ours."""

from typing import Any

import numpy as np

from qecsim_qudit.circuit.circuit import Circuit
from qecsim_qudit.model.error_model import ErrorModel
from qecsim_qudit.support.jit import Array


class DetectorErrorModel:
    """`model` is the `ErrorModel`, which decoders take. Its sites stand in for sdim's list of mechanisms."""

    def __init__(self, model: ErrorModel, detector_labels: list[str], observable_labels: list[str]) -> None:
        self.model = model
        self.detector_labels = detector_labels
        self.observable_labels = observable_labels
        self.dimension = model.dimension
        self.num_detectors = model.num_detectors
        self.num_observables = model.num_observables

    @classmethod
    def from_circuit(
        cls, circuit: Circuit, merge: bool = True, check_dimension_prime: bool = True
    ) -> "DetectorErrorModel":
        """The law is exact at any dimension, whatever the two options say."""
        detector_labels = [detector.label for detector in circuit.detectors]
        observable_labels = [observable.label for observable in circuit.observables]
        return cls(circuit.error_model(), detector_labels, observable_labels)

    def compile_sampler(self, seed: Any = None) -> "CompiledDemSampler":
        return CompiledDemSampler(self, seed)

    def sample(self, shots: int, seed: Any = None) -> tuple[Array, Array]:
        return self.compile_sampler(seed).sample(shots)

    def __repr__(self) -> str:
        return repr(self.model)


class CompiledDemSampler:
    def __init__(self, dem: DetectorErrorModel, seed: Any = None) -> None:
        """The seed is anything that NumPy takes."""
        whole_seed = int(np.random.default_rng(seed).integers(2**63))
        self._sampler = dem.model.compile_sampler(whole_seed)
        self.num_detectors = dem.num_detectors
        self.num_observables = dem.num_observables

    def sample(self, shots: int) -> tuple[Array, Array]:
        """int64 arrays (shots, detectors) and (shots, observables)."""
        detectors, observables = self._sampler.sample(shots)
        return detectors.astype(np.int64), observables.astype(np.int64)
