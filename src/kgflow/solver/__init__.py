"""The compiled pseudo-spectral solver."""
