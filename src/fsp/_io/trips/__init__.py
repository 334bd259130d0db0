"""Trip tables."""
