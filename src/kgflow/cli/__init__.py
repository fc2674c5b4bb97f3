"""The commands, and the stages that the rules call."""
