"""Boundary conditions and absorbing layers, and the choice among them."""
