"""Passes over a whole Problem, after lowering."""
