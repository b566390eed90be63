format: 1
kind: memory
title: Surface code thresholds at composite dimensions, and under erasure
description: >-
  The rotated surface code at code capacity. Under flips, over the rings Z_4 and Z_6 beside the field Z_3. Under erasure
  alone, where bond percolation puts the threshold at 1/2 for any dimension.
code: surface
noise: code_capacity
distance: [9, 13, 17]
seed: 1
sweeps:
  - {channel: flip, decoder: bp, shots: 1e4, dimension: 3, p: {min: 0.135, max: 0.165, points: 5, spacing: linear}}
  - {channel: flip, decoder: bp, shots: 1e4, dimension: 4, p: {min: 0.16, max: 0.196, points: 5, spacing: linear}}
  - {channel: flip, decoder: bp, shots: 1e4, dimension: 6, p: {min: 0.19, max: 0.23, points: 5, spacing: linear}}
  - {erasure_share: 1, decoder: uf, shots: 3e4, dimension: [2, 3, 5], p: {min: 0.47, max: 0.53, points: 5, spacing: linear}}
