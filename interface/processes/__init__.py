"""Worker processes, for the service and for sweeps."""
