# A Slurm cluster: snakemake --profile workflow/profiles/slurm. docs/cluster.md says what a site must change.
executor: slurm
jobs: 100
retries: 2 # memory and run time double with each attempt
latency-wait: 60

# `squeue` works everywhere. Where Slurm keeps accounts, `sacct` is lighter on the controller.
slurm-status-command: squeue

# default-resources:
#   slurm_account: my_project
#   slurm_partition: my_partition

# Short jobs travel together: all that follows one simulation, then what joins a study's scenarios.
groups:
  netcdf_scenario: analyse
  describe_for_paraview: analyse
  entropy_scenario: analyse
  intensity_scenario: analyse
  phase_scenario: analyse
  diagnose_scenario: analyse
  animate_scenario: analyse
  compare_scenarios: compare
  compute_claims: compare
  tabulate_sweep: summarise
  draw_sweep: summarise
group-components:
  compare: 3

# The most cores that one job or group may ask for. Raise it for large planes and volumes, which run in threads.
# A request that no node can meet would wait for ever.
cores: 2
