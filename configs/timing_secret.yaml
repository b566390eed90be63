format: 1
kind: timing
title: One shot of 40-qudit Bernstein-Vazirani
description: >-
  Each nonzero digit of the secret entangles one more qudit with the ancilla.
  Points are means over the repeats, and bars their range. Converting the circuit is not timed; all other set-up is.
workload: bernstein_vazirani
values: [0, 2, 4, 6, 8, 10, 12, 14, 16, 20, 30, 40]
dimension: [3, 7]
simulator: [tableau, sdim_tableau, cirq]
time_cap: 3
seed: 1
