"""Lower bounds by Lagrangian relaxation: resources get a price for each stretch of time, and each job plans alone."""
