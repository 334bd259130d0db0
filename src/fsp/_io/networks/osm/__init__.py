"""OpenStreetMap, for cars."""
