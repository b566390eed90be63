format: 1
kind: memory
title: The five-qudit code under circuit noise
description: >-
  Top: with flags and the ml decoder, the rate of any logical error crosses P_L = p at a pseudo-threshold. Those curves
  come from fixed-weight sampling. Bottom: the recipe of the Sdim paper, without flags and for logical Z alone. Single
  faults cause logical errors, so the data never cross P_L = p, and the extrapolated threshold moves with the fit window.
  Published values are extrapolated thresholds for logical Z alone, quoted from Keppens et al. and Kabir et al.
code: five_qudit
noise: circuit
rounds: 3
seed: 1
sweeps:
  - dimension: [3, 5, 7]
    decoder: bm_agreed
    p: {min: 1e-4, max: 1e-1, points: 20}
    shots: 1.5e6
    fit: {max_p: 1e-2, scan: true}
    published: {3: 7.22e-7, 5: 4.36e-11, 7: 1.56e-5}
  - dimension: [2, 3, 5, 7]
    flags: true
    basis: both
    decoder: ml
    method: fixed_weight
    p: {min: 1e-5, max: 3.16227766e-3, points: 11}
    prior_p: 5e-4
    shots: 1.5e5
    fit: {max_p: 1e-3}
    published: {2: 4.95e-4, 3: 3.24e-4, 5: 2.32e-4}
