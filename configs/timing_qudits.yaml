format: 1
kind: timing
title: One shot of a random circuit of 1,000 gates
description: >-
  Every qudit is measured at the end.
  Points are means over the repeats, and bars their range. Converting the circuit is not timed; all other set-up is.
workload: random_circuit
values: [2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16]
dimension: [3, 5, 7]
simulator: [tableau, sdim_tableau, cirq]
time_cap: 3
seed: 1
