"""Finding a complete and local set of detectors for any Clifford circuit."""
