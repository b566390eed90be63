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
  - {decoder: bp, dimension: 2, p: {min: 0.088, max: 0.112, points: 13, spacing: linear}}
  - {decoder: bp, dimension: 3, p: {min: 0.138, max: 0.168, points: 13, spacing: linear}}
  - {decoder: bp, dimension: 5, p: {min: 0.178, max: 0.214, points: 13, spacing: linear}}
  - {decoder: bp, dimension: 7, p: {min: 0.204, max: 0.24, points: 13, spacing: linear}}
  - {decoder: uf, dimension: 2, p: {min: 0.086, max: 0.11, points: 13, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 3, p: {min: 0.106, max: 0.136, points: 13, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 5, p: {min: 0.124, max: 0.154, points: 13, spacing: linear}, shots: 1e6}
  - {decoder: uf, dimension: 7, p: {min: 0.134, max: 0.164, points: 13, spacing: linear}, shots: 1e6}
