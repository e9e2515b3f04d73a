"""What all Numba kernels share, and how they are compiled."""
