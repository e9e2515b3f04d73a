"""The MiniZinc processes: finding one, running it, and ending it."""
