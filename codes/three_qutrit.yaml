format: 1
description: The [[3,1,2]] qutrit code, which detects one error
dimension: 3
checks:
  - X0 X1 X2
  - Z0 Z1 Z2
logical_x: [X1 X2^-1]
logical_z: [Z0^-1 Z1]
logical_gates:
  H: [H_INV 0 1 2]
  P: [P_INV 0 1 2, Z_INV 0, Z 1]
