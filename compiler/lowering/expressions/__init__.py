"""Constant expressions, and the values that they stand for."""
