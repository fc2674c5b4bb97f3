"""Reading, typing and checking what the user writes."""
