"""The models of the initial conditions."""
