"""The instructions of the stack machine that judges rules and goals of one's own."""

CONSTANT, START, END, LATENESS, BUSY, IDLE, PEAK, MEASURE, JOB_COST, ADD, GREATER, UNLESS, OR_ZERO, TOTAL, COUNT = (
    range(15)
)
DONE, IN_WAY, SAME_MACHINE, FOLLOWS, COMPARE, NOT, AND, DEMAND = range(15, 23)
# With fuzzy times, a comparison of times begins with its constant, adds times to either side, and goes by its degree.
FUZZY_CONSTANT, FUZZY_TIME, FUZZY_COMPARE = range(23, 26)
RELATIONS = AT_MOST, BELOW, EQUAL, UNEQUAL = range(4)
