"""The statistics of planes and volumes. Each reads one snapshot at a time."""
