# recon reproduce DIR report --profile sge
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

# Memory is for each slot. `smp` is the usual name of the parallel environment: see `qconf -spl`.
# Snakemake reads standard output alone: the job's number, or else why it was refused.
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/scheduler_logs &&
  sh -c 'said=$(qsub "$@" 2>&1 >&3) || ! echo "$said"' qsub 3>&1
  -terse -cwd -S /bin/sh -j y -o .snakemake/scheduler_logs/ $([ {threads} = 1 ] || echo -pe smp {threads})
  -l mem_free=$(({resources.mem_mb} / {threads} + 1))M,h_rt=$(({resources.runtime} * 60))
# A job that the scheduler no longer runs has ended. Whether it succeeded is told by the record that it leaves.
cluster-generic-status-cmd: >-
  sh -c 'case $(qstat -j "$0" 2>&1) in
  *"do not exist"* | *"not found"*) echo success ;;
  *"error reason"*) echo failed ;;
  *) echo running ;; esac'
cluster-generic-cancel-cmd: qdel
