format: 1
kind: memory
title: Four decoders against the dimension, on the five-qudit code
description: >-
  At code capacity the rates are exact, from all syndromes. Under circuit noise with flags, all decoders see the same
  shots and the whole space-time model. The ml curve shows what the code allows; the rest is the decoder. Logical Z
  alone, which the published work reads, sees a share of the failures that grows with the dimension.
code: five_qudit
decoder: [mwpm, bm, bposd, ml]
basis: [both, Z]
seed: 1
plot: dimension
sweeps:
  - {noise: code_capacity, dimension: [2, 3, 5, 7, 11], method: exact, p: 0.05}
  - {noise: circuit, flags: true, dimension: [2, 3, 5, 7], p: 1e-3, shots: 5e4}
