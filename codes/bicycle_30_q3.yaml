format: 1
description: The [[30,4,5]] qutrit bicycle code (Spencer et al., arXiv:2510.06495)
dimension: 3
construction: bivariate_bicycle
orders: [5, 3]
a: 2 + 2y + 2x^2 y^2
b: 2 + x
distance: 5
family: bicycle_30_q3
