"""Narrows the starts that CP has to search: a start that leads straight to a contradiction is shaved off."""
