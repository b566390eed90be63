format: 1
kind: memory
title: Surface code thresholds at code capacity, sized for a cluster
description: >-
  Flips of total probability p on the data of the rotated surface code, then a perfect round of checks. Each threshold
  is a finite-size scaling fit over the points shown, with its 95% interval.
code: surface
noise: code_capacity
channel: flip
distance: [15, 21, 27, 33]
shots: 3e5
seed: 1
sweeps:
  - {decoder: bp, dimension: 2, p: {min: 0.0987, max: 0.107, points: 13, spacing: linear}}
  - {decoder: bp, dimension: 3, p: {min: 0.144, max: 0.156, points: 13, spacing: linear}}
  - {decoder: bp, dimension: 5, p: {min: 0.188, max: 0.204, points: 13, spacing: linear}}
  - {decoder: bp, dimension: 7, p: {min: 0.211, max: 0.229, points: 13, spacing: linear}}
  - {decoder: uf, dimension: 2, p: {min: 0.0933, max: 0.101, points: 13, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 3, p: {min: 0.115, max: 0.125, points: 13, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 5, p: {min: 0.134, max: 0.145, points: 13, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 7, p: {min: 0.143, max: 0.155, points: 13, spacing: linear}, shots: 1e6}
