format: 1
kind: memory
title: Thresholds of the five-qudit code under circuit noise
description: >-
  Without flags (the recipe of the Sdim paper) single faults cause logical errors, so the data never cross P_L = p, and
  the threshold is an extrapolation that moves with the fit window. With flags and the ml decoder the data do cross.
  Those curves come from fixed-weight sampling. Published thresholds are quoted from Keppens et al. and Kabir et al.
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
    decoder: ml
    method: fixed_weight
    p: {min: 1e-6, max: 3.16227766e-3, points: 15}
    prior_p: 5e-4
    shots: 1.5e5
    fit: {max_p: 1e-3}
    published: {2: 4.95e-4, 3: 3.24e-4, 5: 2.32e-4}
