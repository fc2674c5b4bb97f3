"""One module a stage, each with `main(job)`."""
