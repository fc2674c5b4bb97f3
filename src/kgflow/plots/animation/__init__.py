"""The growing surface φ(x, t) as a GIF or an MP4, drawn straight in palette indices."""
