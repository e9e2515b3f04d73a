"""Batches on one synchronous line: multistage programming, a beam mode of it, and local search."""
