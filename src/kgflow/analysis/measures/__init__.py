"""From looks at a field to one number. docs/measures.md explains the method."""
