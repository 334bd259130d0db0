"""Routes under random speeds."""
