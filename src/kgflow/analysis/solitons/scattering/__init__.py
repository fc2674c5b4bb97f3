"""What becomes of the kinks in a start. docs/sweeps.md gives the criteria."""
