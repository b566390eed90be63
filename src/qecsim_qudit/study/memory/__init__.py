"""Memory studies: logical error rates, their fits and thresholds."""
