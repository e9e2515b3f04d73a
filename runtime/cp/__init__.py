"""Runs MiniZinc: the embedded one under Node, or an installed one."""
