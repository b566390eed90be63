"""A surface code on transmon qutrits that relax and leak: what the heralds are worth."""

import qecsim_qudit as qq

# Times are in microseconds. Qudit 4 is the middle of the distance-3 code, and is worse than the rest.
DEVICE = [
    {"qudit": "*", "t1": [53, 34], "t2": [60, 25], "gate_time": 0.02, "pair_time": 0.03, "readout_time": 0.1},
    {"qudit": 4, "t1": [30, 20], "t2": [30, 15], "leak": 0.004},
]

if __name__ == "__main__":
    for d in (3, 5, 7):
        code = qq.load_code("surface", dimension=3, distance=d)
        circuit = qq.memory_circuit(code, p=1e-3, leak_scale=2, leak_removal="swap", device=DEVICE)
        used, ignored = (qq.logical_error_rate(circuit, "correlated", 2000, 1, heralds=own) for own in (True, False))
        print(f"d = {d}: {used.errors} errors in {used.shots} shots with the heralds, and {ignored.errors} without")
