"""Projects with shared resources and the makespan as their goal: a population of lists, packed both ways."""
