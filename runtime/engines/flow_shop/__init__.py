"""Flow shops, in which all jobs pass the same stages: a search of the one order in which they enter."""
