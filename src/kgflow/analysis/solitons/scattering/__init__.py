"""What becomes of the kinks in an initial condition. docs/sweeps.md gives the criteria."""
