"""Syntax tree to Problem, and Problem to MiniZinc."""
