"""Potentials, starts, boundaries, exact solutions and conserved quantities, in NumPy."""
