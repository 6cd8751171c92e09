#!/usr/bin/env bash
# Run a command beside a one-node Slurm of its own.
#
# The daemons live in new mount, network and process namespaces. So they can neither see nor disturb
# a Slurm that the machine already has, listen on a loopback of their own, and die with this script.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

fail() {
    echo "Error: $*" >&2
    exit 1
}

if [[ ${1-} != --inside ]]; then
    for program in slurmctld slurmd munged ip unshare; do
        command -v $program >/dev/null || fail "$program is missing. Install slurm-wlm, munge and iproute2."
    done
    ((EUID == 0)) || fail "Slurm's daemons need root. Run this with sudo."
    unset "${!SLURM_@}" "${!SBATCH_@}" "${!SQUEUE_@}" "${!SCANCEL_@}"
    state=$(mktemp -d)
    trap 'rm -rf "$state"' EXIT
    unshare --mount --net --uts --pid --fork --kill-child --mount-proc bash "$0" --inside "$state" "$@"
    exit
fi

state=$2
shift 2
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, name look-up finds no IPv4 network

chmod 755 "$state"
mkdir "$state"/{etc,controller,node}
(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
cat >"$state/etc/slurm.conf" <<CONF
ClusterName=private
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=2
JobAcctGatherParams=OverMemoryKill
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
MinJobAge=600
ReturnToService=2
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
# A job's inner srun ignores SLURM_CONF, so the file must be at the default path.
mount --bind "$state/etc" /etc/slurm

munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" --pid-file="$state/munge.pid" \
    --log-file="$state/munge.log" --seed-file="$state/munge.seed"
slurmctld -D >"$state/slurmctld.log" 2>&1 &
slurmd -D >"$state/slurmd.log" 2>&1 &

for _ in {1..60}; do
    if [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; then
        RECON_PRIVATE_SLURM=1 "$@"
        exit
    fi
    sleep 0.5
done
tail "$state"/*.log >&2
fail "Slurm did not start."
