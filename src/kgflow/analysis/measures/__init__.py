"""From samples of the fields to one number. docs/measures.md explains the method."""
