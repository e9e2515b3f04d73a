"""From an earlier plan to the problem at a later moment, and to a first schedule for it."""
