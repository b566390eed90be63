format: 1
kind: timing
title: 100 shots of the 7-qudit local-gate test, repeated for some rounds
description: >-
  From two rounds on, measurements are mid-circuit, and Cirq must run every shot in full.
  Points are means over the repeats, and bars their range. Converting the circuit is not timed; all other set-up is.
workload: rounds
values: [1, 2, 4, 8, 16, 32, 64]
dimension: [3, 7]
simulator: [frames, sdim_frames, cirq]
repeats: 5
time_cap: 6
seed: 1
