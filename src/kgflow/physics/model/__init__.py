"""The equation: its potential and other terms, its solitons, its conserved quantities and its exact solutions."""
