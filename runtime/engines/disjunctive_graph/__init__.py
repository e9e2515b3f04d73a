"""One disjunctive graph for job shops with alternative machines, setups, vehicles and fuzzy times."""
