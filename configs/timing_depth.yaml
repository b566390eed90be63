format: 1
kind: timing
title: One shot of the 7-qudit local-gate test
description: >-
  Random one-qudit gates, then a chain of SUM gates and a round of measurements.
  Points are means over the repeats, and bars their range. Converting the circuit is not timed; all other set-up is.
workload: local_gates
values: [10, 30, 100, 300, 1000]
dimension: [3, 5, 7]
simulator: [tableau, sdim_tableau, cirq]
time_cap: 2
seed: 1
