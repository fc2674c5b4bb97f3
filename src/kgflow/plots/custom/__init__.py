"""The figures of the config's `plots` and of `kgflow.plot`. They draw with the fixed figures' own functions."""
