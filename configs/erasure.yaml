format: 1
kind: memory
title: Surface code thresholds against the share of erasures
description: >-
  The rotated surface code with d noisy rounds and a perfect one. Each location fails with probability p, and that share
  of its failures are heralded erasures. Each threshold is a finite-size scaling fit, with its 95% interval.
code: surface
noise: circuit
distance: [5, 7, 9]
decoder: correlated
shots: 1e4
seed: 1
plot: thresholds
sweeps:
  - {dimension: 2, erasure_share: 0, p: {min: 0.0055, max: 0.0085, points: 5, spacing: linear}, shots: 3e4}
  - {dimension: 2, erasure_share: 0.5, p: {min: 0.0095, max: 0.0143, points: 5, spacing: linear}, shots: 2e4}
  - {dimension: 2, erasure_share: 0.9, p: {min: 0.0241, max: 0.0319, points: 5, spacing: linear}}
  - {dimension: 2, erasure_share: 1, p: {min: 0.0404, max: 0.0536, points: 5, spacing: linear}}
  - {dimension: 3, erasure_share: 0, p: {min: 0.00791, max: 0.0105, points: 5, spacing: linear}}
  - {dimension: 3, erasure_share: 0.5, p: {min: 0.0131, max: 0.0173, points: 5, spacing: linear}}
  - {dimension: 3, erasure_share: 0.9, p: {min: 0.0271, max: 0.0359, points: 5, spacing: linear}}
  - {dimension: 3, erasure_share: 1, p: {min: 0.0404, max: 0.0536, points: 5, spacing: linear}}
  - {dimension: 5, erasure_share: 0, p: {min: 0.00972, max: 0.0129, points: 5, spacing: linear}}
  - {dimension: 5, erasure_share: 0.5, p: {min: 0.0153, max: 0.0203, points: 5, spacing: linear}}
  - {dimension: 5, erasure_share: 0.9, p: {min: 0.0297, max: 0.0393, points: 5, spacing: linear}}
  - {dimension: 5, erasure_share: 1, p: {min: 0.0404, max: 0.0536, points: 5, spacing: linear}}
