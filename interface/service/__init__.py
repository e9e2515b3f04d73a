"""`sched serve`: the HTTP service and the planner's board. It needs the extra `serve`."""
