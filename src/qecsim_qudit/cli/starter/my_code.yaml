# A stabilizer code. See its distance with: qecsim-qudit inspect my_code.yaml
format: 1
description: The [[7,1,3]] Steane code, with signs that make it work at any prime dimension
dimension: 3    # the default; a study may ask for any prime at which the checks commute

# Commuting, independent Pauli strings. Z3^-1 is the inverse of Z on qudit 3, counting from 0.
# A syndrome circuit couples each check's qudits in the order written.
checks:
  - X0 X1 X2 X3
  - X1 X2 X4 X5
  - X2 X3 X5 X6
  - Z0 Z1^-1 Z2 Z3^-1
  - Z1^-1 Z2 Z4 Z5^-1
  - Z2 Z3^-1 Z5^-1 Z6

# Logical operators are computed. To choose them, list them as logical_x and logical_z.
