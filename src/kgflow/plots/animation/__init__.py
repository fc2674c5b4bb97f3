"""The growing surface φ(x, t) as a GIF, drawn straight in palette indices."""
