"""The error model, its samplers and exact inference on it."""
