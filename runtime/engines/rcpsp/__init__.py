"""Projects with shared resources and the makespan as their goal: a genetic algorithm on activity lists."""
