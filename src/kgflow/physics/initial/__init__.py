"""Initial conditions, as functions from the coordinates to φ and π. `builders` lists the types."""
