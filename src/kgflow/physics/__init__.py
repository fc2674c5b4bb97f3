"""Potentials, initial and boundary conditions, exact solutions and conserved quantities, in NumPy."""
