"""Initial conditions that are read from files."""
