"""Vector arithmetic that the Numba kernels share."""
