"""A reader for each construct, and the clauses and conditions that several share."""
