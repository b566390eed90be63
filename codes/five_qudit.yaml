format: 1
description: The perfect [[5,1,3]] code, for any dimension
# Check j couples qudits j, j+1, j+2, j+4 (mod 5), in that order.
checks:
  - X0 X1^-1 Z2^-1 Z4
  - X1 X2^-1 Z3^-1 Z0
  - X2 X3^-1 Z4^-1 Z1
  - X3 X4^-1 Z0^-1 Z2
# Logical X is computed: X on every qudit commutes with this logical Z at dimension 5.
logical_z: [Z0 Z1 Z2 Z3 Z4]
