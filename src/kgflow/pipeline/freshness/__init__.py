"""Which results are up to date, and what becomes of those that are not."""
