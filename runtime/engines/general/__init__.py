"""One search for the whole language. A schedule is a list of all work, and is timed only where a move disturbs it."""
