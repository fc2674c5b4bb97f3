"""The stages that hold results to published or expected values."""
