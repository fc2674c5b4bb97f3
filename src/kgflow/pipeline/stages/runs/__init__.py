"""The stages that solve the equation."""
