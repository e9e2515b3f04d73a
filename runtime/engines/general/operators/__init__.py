"""A file for each kind of move on an activity list."""
