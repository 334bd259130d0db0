"""Tables, whatever they are stored as."""
