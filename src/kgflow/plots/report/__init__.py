"""The report: one page that holds everything and needs no network."""
