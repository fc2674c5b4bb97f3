"""The stages of a sweep."""
