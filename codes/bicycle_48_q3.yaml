format: 1
description: The [[48,4,7]] qutrit bicycle code (Spencer et al., arXiv:2510.06495)
dimension: 3
construction: bivariate_bicycle
orders: [8, 3]
a: 2 + x
b: 1 + y + x^3 y^2
distance: 7
family: bicycle_48_q3
