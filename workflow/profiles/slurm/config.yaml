# recon reproduce DIR report --profile slurm
# Each rule asks for memory and time by its problem's size. A retry asks for more.
executor: slurm
jobs: 100
cores: 4 # the most that one submission takes
retries: 2
keep-going: true
latency-wait: 60
group-components: {paper_arrays: 6, paper_outputs: 12}

# squeue needs no accounting database. Where sacct works, `recon` uses that instead.
slurm-status-command: squeue
