"""The second run, which checks the first by sharing none of its weak points. docs/health.md explains it."""
