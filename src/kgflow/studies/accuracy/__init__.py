"""The verification run, which checks a result on another grid, step and domain. docs/health.md explains it."""
