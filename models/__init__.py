"""Jinja templates, one per feature, and MiniZinc predicates."""
