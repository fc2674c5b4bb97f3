"""A separate implementation, in plain NumPy. It shares no code with kgflow, so the tests may compare the two."""
