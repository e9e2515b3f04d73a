"""A Problem as .sched text."""
