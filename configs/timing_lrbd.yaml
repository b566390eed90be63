format: 1
kind: timing
title: One run of LRB-D at p = 0.1
description: >-
  A run is 30 circuits at each of the depths 0, 5, ..., 20.
  Points are means over the repeats, and bars their range. Converting the circuit is not timed; all other set-up is.
workload: lrbd
values: [1, 10, 100, 1e3, 1e4, 1e5]
dimension: 3
simulator: [frames, model, sdim_frames, sdim_model, cirq]
repeats: 1
time_cap: 20
seed: 1
