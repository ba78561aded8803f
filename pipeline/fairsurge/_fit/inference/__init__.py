"""Maximum likelihood with bounds, profile intervals, and what cannot be identified."""
