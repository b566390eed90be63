format: 1
kind: timing
title: Many shots of the 7-qudit local-gate test
description: >-
  Ten gates on each qudit. Cirq computes its state once and samples that.
  Points are means over the repeats, and bars their range. Converting the circuit is not timed; all other set-up is.
workload: shots
values: [1, 10, 100, 1e3, 1e4, 1e5, 1e6]
dimension: [3, 7]
simulator: [tableau, frames, sdim_tableau, sdim_frames, cirq]
repeats: 5
time_cap: 2
seed: 1
