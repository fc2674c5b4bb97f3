"""The stages that make tables from results."""
