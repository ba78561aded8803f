"""What the package says of itself."""

VERSION = "0.1.0"
PURPOSE = "Find the fairest access price for a shared queue, and show when it is safe."
