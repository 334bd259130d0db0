"""Reading networks and speeds. Only `api` is imported with the package."""
