"""`sched sweep`: many cases, side by side."""
