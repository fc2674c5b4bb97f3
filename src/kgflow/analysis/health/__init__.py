"""The checks that a result gets from its own fields, on any grid. docs/health.md defines each."""
