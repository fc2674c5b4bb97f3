"""What becomes of the kinks in an initial condition. docs/scattering.md gives the criteria."""
