"""Sums of records as rows of a matrix, and sampled records to hold them against."""

import numpy as np


def as_matrix(parities, records):
    matrix = np.zeros((len(parities), records), np.int64)
    for row, parity in zip(matrix, parities, strict=True):
        for record, value in parity.terms:
            row[record] = value
    return matrix


def sampled_differences(circuit):
    """Differences between shots. So many span them all, but for a chance of 2^-40."""
    shots = circuit.compile_sampler(seed=1).sample(circuit.num_measurements + 42).astype(np.int64)
    return (shots - shots[0]) % circuit.dimension
