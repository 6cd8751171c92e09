# recon reproduce DIR report --profile slurm
# Each rule asks for memory and time by its problem's size, and for twice as much on each retry.
executor: slurm
jobs: 100
cores: 4 # the most that one submission takes
retries: 2
keep-going: true
latency-wait: 60

# Unlike the default, sacct, squeue needs no accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5

# These jobs are mostly imports, so several share a submission.
groups:
  phantom: paper_arrays
  sinogram: paper_arrays
  reconstruct: paper_arrays
  reconstruct_ten_angles: paper_arrays
  filter: paper_arrays
  errors: paper_outputs
  companion_figure: paper_outputs
  paper_figure: paper_outputs
  methods_figure: paper_outputs
  sweep_dataset: study_outputs
  sweep_figure: study_outputs
  study_table: study_outputs
group-components:
  paper_arrays: 6
  paper_outputs: 12
