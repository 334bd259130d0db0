"""The queries, one kind to a module."""
