"""How large input may be. Past a limit a spec is refused at once, before it can exhaust memory."""

CLASSES = 1_000
DEGREE = 16
KNOTS = 64
DROPOUT_KNOTS = 2_048  # over all classes
BURSTS = 100_000
POINTS = 1_000_000_000
GRID_KEYS = 24
AXIS_VALUES = 1_000_000
CASES = 1_000_000
TRACE_ROWS = 100_000
LOG_ROWS = 50_000_000
TRAJECTORY_VALUES = 10_000_000_000
EXTENDS_DEPTH = 32
