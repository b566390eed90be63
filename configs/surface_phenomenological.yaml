format: 1
kind: memory
title: Surface code thresholds under phenomenological flip noise
description: >-
  The rotated surface code with d noisy rounds and a perfect one. Before each noisy round every data qudit flips with
  probability p, and so does every readout. Each threshold is a finite-size scaling fit, with its 95% interval.
code: surface
noise: phenomenological
channel: flip
distance: [5, 7, 9, 11]
shots: 6000
seed: 1
sweeps:
  - {decoder: bp, dimension: 2, p: {min: 0.025, max: 0.035, points: 6, spacing: linear}}
  - {decoder: bp, dimension: 3, p: {min: 0.037, max: 0.051, points: 6, spacing: linear}}
  - {decoder: bp, dimension: 5, p: {min: 0.05, max: 0.068, points: 6, spacing: linear}}
  - {decoder: uf, dimension: 2, p: {min: 0.022, max: 0.032, points: 6, spacing: linear}, shots: 3e4}
  - {decoder: uf, dimension: 3, p: {min: 0.025, max: 0.036, points: 6, spacing: linear}, shots: 3e4}
  - {decoder: uf, dimension: 5, p: {min: 0.027, max: 0.038, points: 6, spacing: linear}, shots: 3e4}
