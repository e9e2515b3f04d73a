"""The goal's value, its change under a move, and the surrogate that gives the search a slope."""
