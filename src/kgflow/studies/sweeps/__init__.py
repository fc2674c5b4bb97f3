"""Parameter sweeps: making the runs, storing them, and locating changes of outcome."""
