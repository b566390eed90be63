format: 1
description: The ternary Golay code, [[11,1,5]] on qutrits
dimension: 3
hx: &golay
  - [1, -1, -1, -1, 1, 0, 1, 0, 0, 0, 0]
  - [0, 1, -1, -1, -1, 1, 0, 1, 0, 0, 0]
  - [0, 0, 1, -1, -1, -1, 1, 0, 1, 0, 0]
  - [0, 0, 0, 1, -1, -1, -1, 1, 0, 1, 0]
  - [0, 0, 0, 0, 1, -1, -1, -1, 1, 0, 1]
hz: *golay
schedule: auto
distance: 5
family: golay
