format: 1
description: The [[5,1,2]] folded surface code, with logical H and P (Moussa, Phys. Rev. A 94, 042316)
dimension: 3
checks:
  - Z0 Z1^-1 Z3^-1
  - Z1 Z2 Z4^-1
  - X0 X1 X2^-1
  - X3 X1^-1 X4^-1
logical_x: [X0 X3]
logical_z: [Z0 Z2]
logical_gates:
  H: [SWAP 2 3, H 0 2 3 4, H_INV 1]
  P: [P 0 4, P_INV 1, CZ 2 3]
