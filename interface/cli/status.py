"""Exit statuses."""

OK = 0
ENGINE_FAILED = 1
BAD_INPUT = 2
REFUTED = 3
NO_SCHEDULE = 4
INTERRUPTED = 130
OF_RESULT = {"optimal": OK, "feasible": OK, "infeasible": REFUTED, "unknown": NO_SCHEDULE}
