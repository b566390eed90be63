format: 1
kind: memory
title: The five-qudit code concatenated with itself, at code capacity
description: >-
  Any logical error under depolarizing noise, with the exact ml decoder. Points are simulated levels. Dashed lines are
  the Sdim paper's recipe, which fits level 1 with a power law and composes it with itself. That decodes each level
  alone, and misses what a block's posterior tells the level above. Each threshold is fitted to the highest levels.
code: five_qudit
noise: code_capacity
basis: both
decoder: ml
seed: 1
sweeps:
  # The fit that the paper's recipe composes.
  - {dimension: [2, 3, 5, 7], levels: 1, method: exact, p: {min: 0.01, max: 0.2, points: 20, spacing: linear}, fit: {max_p: 0.1}}
  # Curves over a wide range.
  - {dimension: 2, levels: [1, 2, 3, 4], p: [0.1, 0.125, 0.15, 0.17, 0.21, 0.24], shots: 1e4}
  - {dimension: 3, levels: [1, 2, 3, 4], p: [0.1, 0.15, 0.2, 0.225, 0.28], shots: 1e4}
  - {dimension: 5, levels: [1, 2, 3], p: [0.1, 0.15, 0.2, 0.25, 0.28, 0.35], shots: 4e3}
  - {dimension: 7, levels: [1, 2, 3], p: [0.1, 0.15, 0.2, 0.25, 0.3, 0.38], shots: 2e3}
  - {dimension: 2, levels: [1, 2, 3], p: 0.1, shots: 2e5}
  - {dimension: 3, levels: [1, 2, 3], p: 0.2, shots: 1e5}
  # Near each threshold.
  - &two {dimension: 2, levels: [1, 2, 3, 4], p: [0.182, 0.186, 0.19, 0.194], shots: 2e4, fit: {min_p: 0.18, max_p: 0.2}}
  - {<<: *two, levels: 5, shots: 6e3}
  - &three {dimension: 3, levels: [1, 2, 3, 4], p: [0.247, 0.252, 0.257, 0.262], shots: 2e4, fit: {min_p: 0.24, max_p: 0.27}}
  - {<<: *three, levels: 5, shots: 3e3}
  - &five {dimension: 5, levels: [1, 2, 3], p: [0.295, 0.304, 0.313, 0.322], shots: 1e4, fit: {min_p: 0.29, max_p: 0.33}}
  - {<<: *five, levels: 4, shots: 2e3}
  - &seven {dimension: 7, levels: [1, 2, 3], p: [0.32, 0.33, 0.34, 0.35], shots: 4e3, fit: {min_p: 0.31, max_p: 0.36}}
  - {<<: *seven, levels: 4, shots: 1e3}
