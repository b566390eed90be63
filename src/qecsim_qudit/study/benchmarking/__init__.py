"""Studies of randomized benchmarking, bare and encoded."""
