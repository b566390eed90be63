format: 1
kind: memory
title: Matching against belief matching on the five-qudit code, at code capacity
description: >-
  One layer of depolarizing noise on the data, then a perfect round of checks. Both decoders see the same 100,000 shots
  at each point. Bars are 95% intervals; a lone caret is the upper limit of a point with no errors.
code: five_qudit
dimension: [3, 5, 7]
noise: code_capacity
decoder: [mwpm, bm]
p: {min: 1e-3, max: 0.316227766, points: 16}
shots: 1e5
seed: 1
fit: {max_p: 0.032}
plot: rates
