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
  - {decoder: bp, dimension: 2, p: {min: 0.00658, max: 0.00804, points: 11, spacing: linear}}
  - {decoder: bp, dimension: 3, p: {min: 0.0087, max: 0.0106, points: 11, spacing: linear}}
  - {decoder: bp, dimension: 5, p: {min: 0.0108, max: 0.0133, points: 11, spacing: linear}}
  - {decoder: bp, dimension: 7, p: {min: 0.0121, max: 0.0147, points: 11, spacing: linear}}
  - {decoder: uf, dimension: 2, p: {min: 0.00497, max: 0.00608, points: 11, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 3, p: {min: 0.005, max: 0.00611, points: 11, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 5, p: {min: 0.00468, max: 0.00572, points: 11, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 7, p: {min: 0.00445, max: 0.00543, points: 11, spacing: linear}, shots: 1e6}
