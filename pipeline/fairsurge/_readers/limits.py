"""How large a file may be. Past a limit it is refused at once, before it can exhaust memory."""

YAML_BYTES = 10_000_000  # apart from long lists of numbers
YAML_BYTES_WITH_NUMBERS = 250_000_000
YAML_VALUES = 1_000_000  # with aliases expanded; in a long list, ten numbers count as one
YAML_DEPTH = 32
CSV_BYTES = 100_000_000
