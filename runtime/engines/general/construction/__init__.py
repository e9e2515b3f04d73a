"""First solutions: by dispatching rules, by a rolling horizon, and from schedules that are known."""
