"""The error model, its builder and its samplers."""
