"""The recipe, conventions and published numbers of Herho and Kaban's amangkurat paper."""
