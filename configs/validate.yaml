format: 1
kind: validate
title: The three validations of the Sdim paper, judged against exact probabilities
description: >-
  The tableau against Cirq, frames against repeated tableau runs, and channels against explicit Pauli gates. The total
  variation distance is the paper's measure. The verdict comes from testing our samples against Cirq's exact
  probabilities, under which p-values are uniform or larger.
seed: 1
sweeps:
  - &tableau {test: tableau, dimension: [2, 3], qudits: 3, depths: [5, 10, 30, 100, 300, 1000], circuits: 21, shots: 800}
  - {<<: *tableau, dimension: [4, 5, 6, 7], qudits: 2, circuits: 32}
  - {test: frames, dimension: [2, 3, 4, 5, 6, 7], depths: 1000, circuits: 2, shots: 1e5}
  - {test: channels, dimension: [2, 3, 4, 5, 6, 7], depths: 30, circuits: 8, shots: 1e5}
