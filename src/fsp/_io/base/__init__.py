"""What all readers share: their options and report, names of units and columns, and files."""
