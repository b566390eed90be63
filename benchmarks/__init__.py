"""Speed and memory, beside other simulators in the same run. Run them with `make bench`."""
