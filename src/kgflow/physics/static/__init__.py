"""Static solutions and their modes, on spectral elements that do not depend on the run's grid.

Fields have the shape (fields, points) throughout. These modules import SciPy, so import them only when needed.
"""
