"""How large input may be. Past a limit a spec is refused at once, before it can exhaust memory."""

CLASSES = 1_000
DEGREE = 16
KNOTS = 64
BURSTS = 100_000
POINTS = 1_000_000_000
GRID_KEYS = 24
AXIS_VALUES = 1_000_000
CASES = 1_000_000
TRACE_ROWS = 100_000
LOG_ROWS = 50_000_000
TRAJECTORY_VALUES = 10_000_000_000
YAML_BYTES = 10_000_000  # apart from long lists of numbers
YAML_BYTES_WITH_NUMBERS = 250_000_000
YAML_VALUES = 1_000_000  # with aliases expanded; in a long list, ten numbers count as one
YAML_DEPTH = 32
EXTENDS_DEPTH = 32
CSV_BYTES = 100_000_000
