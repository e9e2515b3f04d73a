"""List schedules in plain Python, which need no compiled kernel."""
