"""Measures schedlang beside its peers. See docs/benchmarks.md."""
