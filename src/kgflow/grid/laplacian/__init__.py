"""The Laplacian of each kind of grid, in compiled code."""
