# recon reproduce DIR report --profile lsf
# Each rule asks for memory and time by its problem's size, and for twice as much on each retry.
executor: cluster-generic
jobs: 100
cores: 4 # the most that one submission takes
retries: 2
keep-going: true
latency-wait: 60
group-components: {paper_arrays: 6, paper_outputs: 12}
seconds-between-status-checks: 10
envvars: [PATH] # a job may start with no environment, and Snakemake needs this

# Snakemake reads standard output alone: the job's number, or else why it was refused.
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/scheduler_logs &&
  sh -c 'said=$(bsub "$@" 2>&1) && echo "$said" | sed -n "s/^Job <\([0-9]*\)>.*/\1/p" || ! echo "$said"' bsub
  -o .snakemake/scheduler_logs/%J.log -n {threads} -W {resources.runtime} -M {resources.mem_mb}MB
  -R "span[hosts=1] rusage[mem={resources.mem_mb}MB]"
# A job that the scheduler no longer runs has ended. Whether it succeeded is told by the record that it leaves.
cluster-generic-status-cmd: >-
  sh -c 'case $(bjobs -noheader -o stat "$0" 2>&1) in
  DONE* | *"not found"*) echo success ;;
  EXIT*) echo failed ;;
  *) echo running ;; esac'
cluster-generic-cancel-cmd: bkill
