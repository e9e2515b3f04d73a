"""Who runs when, and what is proved: from a goal to a series of searches."""
