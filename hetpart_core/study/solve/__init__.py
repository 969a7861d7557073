"""SpMV and conjugate gradients distributed by a partition, to see what it is worth."""
