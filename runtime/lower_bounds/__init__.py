"""Lower bounds that take no search: critical paths, energy and sums."""
