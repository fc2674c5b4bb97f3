"""A process that loads the libraries once, and forks for each job."""
