"""From a `Problem` to the arrays that the kernels read."""
