"""Pictures of 2D and 3D grids."""
