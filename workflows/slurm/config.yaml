# snakemake --profile workflows/slurm NAME, or qecsim-qudit run NAME --slurm. See docs/clusters.md.
# Each rule asks for its own memory and time, from the size of its job.
executor: slurm
jobs: 200
local-cores: 2
latency-wait: 60
retries: 1  # with twice the memory
keep-going: true
# Sampling jobs are short, so several go into one submission and run side by side.
groups:
  sample_shots: sampling
group-components:
  sampling: 4
cores: 4  # the most that one submission asks for
slurm-init-seconds-before-status-checks: 10
