"""Moving executors: the least longest tour."""
