"""Files, locks, caches, digests and progress. Nothing here knows any physics."""
