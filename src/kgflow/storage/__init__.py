"""Raw frames, checkpoints, NetCDF archives and CSV tables."""
