"""A Problem to a Result: the engines, the portfolio, the checker and simulation."""
