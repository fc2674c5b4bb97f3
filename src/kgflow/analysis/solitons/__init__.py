"""Solitons: detecting them, linking them into tracks, and the outcome of their scattering."""
