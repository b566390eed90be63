format: 1
description: The [[89,9,5]] qutrit hypergraph product code
dimension: 3
construction: hypergraph_product
h1:
  - {0: 2, 1: 1, 3: 1}
  - {1: 2, 2: 1, 4: 1}
  - {2: 2, 3: 1, 5: 1}
  - {3: 2, 4: 1, 6: 1}
  - {4: 2, 5: 1, 7: 1}
distance: 5
family: product_89_q3
