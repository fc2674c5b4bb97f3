"""From a scenario to its problem: sampling the initial condition, choosing the grid, and refusing bad input."""
