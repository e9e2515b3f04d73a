"""The general engine: schedules built from priority lists, under a population or annealing search."""
