"""Parameter sweeps: running members, remembering them, and locating changes of outcome."""
