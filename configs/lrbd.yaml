format: 1
kind: lrbd
title: Logical randomized benchmarking with detection only, on the [[5,1,2]] qutrit code
description: >-
  Top: the Sdim paper's figure at p = 0.1, exact (lines) and sampled (points), with the standard deviation over 30
  sequences. A sampled fidelity cannot fall below its floor of about 1/sqrt(accepted shots). Bottom: the paper's sweep
  of 90 error rates, with 10,000 shots of each sequence.
code: folded_surface
checks: [all, G3 G4]
depths: [0, 4, 8, 12, 16, 20]
sequences: 30
shots: 10000
seed: 1
sweeps:
  - {p: {min: 1e-3, max: 1e-1, points: 90}, method: sampled}
  - {p: 0.1, method: exact}
