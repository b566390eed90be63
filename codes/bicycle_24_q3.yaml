format: 1
description: The [[24,4,4]] qutrit bicycle code (Spencer et al., arXiv:2510.06495)
dimension: 3
construction: bivariate_bicycle
orders: [4, 3]
a: x + x^2
b: x^3 + 2y + 2y^2
distance: 4
family: bicycle_24_q3
