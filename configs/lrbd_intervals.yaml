format: 1
kind: lrbd
title: LRB-D on the [[5,1,2]] qutrit code, with checks every k Cliffords
description: >-
  All values are exact. Checking more often keeps the encoded qutrit ahead of the bare one up to a higher p, and the
  price is the share of shots that is kept.
code: folded_surface
interval: [1, 2, 4, 7, 11, end]
depths: [0, 4, 8, 12, 16, 20]
sequences: 30
method: exact
p: {min: 0.01, max: 0.25, points: 41}
plot_p: 0.05
seed: 1
