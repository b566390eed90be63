format: 1
kind: timing
title: Sampling the noisy five-qudit code
description: >-
  The paper's table is the column seconds_per_shot: ler_sample is code capacity, threshold_sample circuit noise.
  Points are means over the repeats, and bars their range. Converting the circuit is not timed; all other set-up is.
workload: [ler_sample, threshold_sample]
dimension: [3, 7]
sweeps:
  - {simulator: [frames, model, sdim_frames, sdim_model], values: [1, 100, 1e4, 1e5, 1e6], repeats: 3, time_cap: 3}
  - {simulator: cirq, values: 1, repeats: 1, time_cap: 40}
seed: 1
