"""Files, locks, caches, compilation, digests and progress. Nothing here knows any physics."""
