format: 1
kind: memory
title: Surface code thresholds under circuit noise, sized for a cluster
description: >-
  The rotated surface code with d noisy rounds and a perfect one. Every gate, every idle qudit in every layer and every
  readout fails with probability p. Each threshold is a finite-size scaling fit, with its 95% interval.
code: surface
noise: circuit
channel: depolarizing
distance: [7, 9, 11, 13]
shots: 3e4
seed: 1
sweeps:
  - {decoder: bp, dimension: 2, p: {min: 0.005, max: 0.0085, points: 11, spacing: linear}}
  - {decoder: bp, dimension: 3, p: {min: 0.007, max: 0.011, points: 11, spacing: linear}}
  - {decoder: bp, dimension: 5, p: {min: 0.009, max: 0.0145, points: 11, spacing: linear}}
  - {decoder: bp, dimension: 7, p: {min: 0.0105, max: 0.0165, points: 11, spacing: linear}}
  - {decoder: uf, dimension: 2, p: {min: 0.0045, max: 0.0065, points: 11, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 3, p: {min: 0.0042, max: 0.0062, points: 11, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 5, p: {min: 0.004, max: 0.006, points: 11, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 7, p: {min: 0.004, max: 0.006, points: 11, spacing: linear}, shots: 1e6}
