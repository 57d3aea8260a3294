"""The disease and the transmission of the paper, as compiled kernels."""
