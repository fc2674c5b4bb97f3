"""The user's own numbers, held against the results. docs/expectations.md explains them."""
