# One machine: snakemake --profile workflow/profiles/local
cores: all
retries: 1

# Each job states its need of memory, and together they stay within what is free. Uncomment to set another limit.
# resources:
#   mem_mb: 16000
