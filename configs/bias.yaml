format: 1
kind: memory
title: The XZZX code against the surface code, under biased noise
description: >-
  The powers of Z are, together, `bias` times as likely as all other Paulis. Any logical error counts. Each threshold is
  a finite-size scaling fit, with its 95% interval. At code capacity the bias stays below the distance, since the curves
  of smaller codes cross far above the threshold.
noise: code_capacity
basis: both
distance: [11, 15, 21]
decoder: bp
shots: 6000
seed: 1
plot: thresholds
sweeps:
  - {code: surface, dimension: 2, bias: 1, p: {min: 0.149, max: 0.182, points: 5, spacing: linear}}
  - {code: surface, dimension: 2, bias: 3, p: {min: 0.115, max: 0.141, points: 5, spacing: linear}}
  - {code: surface, dimension: 2, bias: 10, p: {min: 0.0981, max: 0.12, points: 5, spacing: linear}, shots: 2e4}
  - {code: surface, dimension: 3, bias: 1, p: {min: 0.203, max: 0.248, points: 5, spacing: linear}}
  - {code: surface, dimension: 3, bias: 3, p: {min: 0.167, max: 0.204, points: 5, spacing: linear}}
  - {code: surface, dimension: 3, bias: 10, p: {min: 0.146, max: 0.178, points: 5, spacing: linear}}
  - {code: surface, dimension: 5, bias: 1, p: {min: 0.252, max: 0.308, points: 5, spacing: linear}}
  - {code: surface, dimension: 5, bias: 3, p: {min: 0.211, max: 0.259, points: 5, spacing: linear}}
  - {code: surface, dimension: 5, bias: 10, p: {min: 0.187, max: 0.229, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 2, bias: 1, p: {min: 0.163, max: 0.199, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 2, bias: 3, p: {min: 0.186, max: 0.228, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 2, bias: 10, p: {min: 0.248, max: 0.303, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 3, bias: 1, p: {min: 0.219, max: 0.267, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 3, bias: 3, p: {min: 0.259, max: 0.317, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 3, bias: 10, p: {min: 0.34, max: 0.416, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 5, bias: 1, p: {min: 0.284, max: 0.347, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 5, bias: 3, p: {min: 0.338, max: 0.413, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 5, bias: 10, p: {min: 0.436, max: 0.533, points: 5, spacing: linear}}
  - {code: surface, dimension: 3, bias: 1, noise: circuit, decoder: correlated, distance: [5, 7, 9],
     p: {min: 0.00671, max: 0.00889, points: 5, spacing: linear}, shots: 2e4}
  - {code: surface, dimension: 3, bias: 10, noise: circuit, decoder: correlated, distance: [5, 7, 9],
     p: {min: 0.0055, max: 0.0073, points: 5, spacing: linear}, shots: 2e4}
  - {code: surface, dimension: 3, bias: 100, noise: circuit, decoder: correlated, distance: [5, 7, 9],
     p: {min: 0.00533, max: 0.00707, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 3, bias: 1, noise: circuit, decoder: correlated, distance: [5, 7, 9],
     p: {min: 0.00791, max: 0.0105, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 3, bias: 10, noise: circuit, decoder: correlated, distance: [5, 7, 9],
     p: {min: 0.0114, max: 0.015, points: 5, spacing: linear}}
  - {code: xzzx, dimension: 3, bias: 100, noise: circuit, decoder: correlated, distance: [5, 7, 9],
     p: {min: 0.0144, max: 0.0192, points: 5, spacing: linear}}
