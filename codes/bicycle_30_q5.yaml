format: 1
description: The [[30,4,5]] bicycle code at dimension 5 (Spencer et al., arXiv:2510.06495)
dimension: 5
construction: bivariate_bicycle
orders: [5, 3]
a: 3 + 3y + 3x^2 y^2
b: 2 + 3x
distance: 5
family: bicycle_30_q5
