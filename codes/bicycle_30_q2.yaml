format: 1
description: A [[30,4,6]] qubit bicycle code
dimension: 2
construction: bivariate_bicycle
orders: [3, 5]
a: 1 + xy + x^2 y^2
b: xy + y^3 + x^2 y^3
distance: 6
family: bicycle_30_q2
