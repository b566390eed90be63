format: 1
description: The Steane code, [[7,1,3]] at any dimension
hx:
  - [1, 1, 1, 1, 0, 0, 0]
  - [0, 1, 1, 0, 1, 1, 0]
  - [0, 0, 1, 1, 0, 1, 1]
hz:
  - [1, -1, 1, -1, 0, 0, 0]
  - [0, -1, 1, 0, 1, -1, 0]
  - [0, 0, 1, -1, 0, -1, 1]
schedule: auto
distance: 3
family: steane
