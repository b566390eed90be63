# A study. Check it with: qecsim-qudit check my_study.yaml
#          Run it with:   qecsim-qudit run my_study.yaml
# A key given as a list is swept. Add points, shots or decoders and run it again: finished work is reused.
format: 1
kind: memory
title: My code under phenomenological noise
code: my_code.yaml        # a path from this file's folder, or a name from `qecsim-qudit list`
dimension: [2, 3]
noise: phenomenological   # code_capacity | phenomenological | circuit
channel: depolarizing     # depolarizing | flip | phase
basis: both               # count any logical error; Z or X counts one kind only
rounds: 3                 # two noisy rounds and a perfect one
flags: false              # under circuit noise, flags catch the faults that spread from an ancilla
p: {min: 2e-3, max: 1e-1, points: 10}    # log-spaced; or a list
decoder: auto
shots: 2e4
seed: 1
fit: {max_p: 2e-2}        # the window of the fit P_L = a p^b
