format: 1
kind: memory
title: Surface code thresholds under circuit noise, up to distance 15
description: >-
  The rotated surface code with d noisy rounds and a perfect one, under the decoder `correlated`. Every gate, every idle
  qudit in every layer and every readout fails with probability p.
code: surface
noise: circuit
distance: [7, 11, 15]
decoder: correlated
shots: 6000
seed: 1
sweeps:
  - {dimension: 2, p: {min: 0.00632, max: 0.00788, points: 5, spacing: linear}}
  - {dimension: 3, p: {min: 0.00819, max: 0.0102, points: 5, spacing: linear}}
  - {dimension: 5, p: {min: 0.00988, max: 0.0123, points: 5, spacing: linear}}
  - {dimension: 7, p: {min: 0.0107, max: 0.0133, points: 5, spacing: linear}}
