"""The geometries on which a field can live."""
