# kgflow applies these settings to every run of its own Snakefile, on top of any profile.
# The config's `keep_going` and `lock` change two of them.
# A workflow that uses it as a module can name this folder as its --workflow-profile.

# A killed run must resume with nothing to delete by hand. Snakemake's lock outlives its owner, so the
# workflow holds one of its own, which does not.
nolock: true
rerun-incomplete: true

# One failed scenario or claim does not hold back the rest, and its message is shown.
keep-going: true
show-failed-logs: true

# Jobs are small and alike, so solving an integer program for each choice would only add time.
scheduler: greedy
