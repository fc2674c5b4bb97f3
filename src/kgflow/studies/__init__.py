"""What is run, and how."""
