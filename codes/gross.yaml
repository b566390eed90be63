format: 1
description: The gross code of Bravyi et al., [[144,12,12]] on qubits, and [[144,8]] on qutrits
dimension: 2
construction: bivariate_bicycle
orders: [12, 6]
a: x^3 + y + y^2
b: y^3 + x + x^2
distance: 12
family: gross
