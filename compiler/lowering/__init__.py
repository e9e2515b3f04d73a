"""Syntax tree to Problem: names are resolved, loops unrolled, numbers put on the grid, and every fault reported."""
