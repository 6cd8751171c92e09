# recon reproduce DIR report --profile lsf
# Each rule asks for memory and time by its problem's size. A retry asks for more.
executor: cluster-generic
jobs: 100
cores: 4 # the most that one submission takes
retries: 2
keep-going: true
latency-wait: 60
group-components: {paper_arrays: 6, paper_outputs: 12}
seconds-between-status-checks: 10
envvars: [PATH] # Some sites reset it, and Snakemake needs it.

# Our program runs the command, lists the job, and later says how it ended. The Snakefile sets RECON_PYTHON.
cluster-generic-submit-cmd: >-
  "$RECON_PYTHON" -P -m recon.runs.schedulers submit lsf
  bsub -o .snakemake/scheduler_logs/%J.log -n {threads} -W {resources.runtime} -M {resources.mem_mb}MB
  -R "span[hosts=1] rusage[mem={resources.mem_mb}MB]"
cluster-generic-status-cmd: '"$RECON_PYTHON" -P -m recon.runs.schedulers status'
cluster-generic-cancel-cmd: bkill
