"""One archive that regenerates a study on a machine without kgflow, and says whether the results match."""
