"""From samples of the fields to one number. docs/methods.md explains the method."""
