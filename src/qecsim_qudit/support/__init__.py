"""What every layer needs: errors, limits, text files, kernels and random numbers."""
