"""Formulas: parsing, differentiating and evaluating."""
