"""A scenario's measures: checking them, the runs that they need, and their errors."""
