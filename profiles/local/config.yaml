# One machine: snakemake --profile workflow/profiles/local
cores: all
retries: 1

# Uncomment to keep large jobs from running side by side; each job states its own need.
# resources:
#   mem_mb: 16000
