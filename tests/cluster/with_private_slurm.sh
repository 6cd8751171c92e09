#!/usr/bin/env bash
# Run a command beside a one-node Slurm of its own. With WITH_ACCOUNTING=1, it has a database for sacct.
set -euo pipefail
NEEDS="slurmctld slurmd munged" PACKAGES="slurm-wlm and munge"
source "$(dirname "$0")/private.sh"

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
PartitionName=short Nodes=localhost MaxTime=2 State=UP
CONF
# A job's inner srun ignores SLURM_CONF, so the file must be at the default path.
mount --bind "$state/etc" /etc/slurm

munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" --pid-file="$state/munge.pid" \
    --log-file="$state/munge.log" --seed-file="$state/munge.seed"
if [[ -n ${WITH_ACCOUNTING-} ]]; then
    command -v slurmdbd mariadbd >/dev/null || fail "Install slurmdbd and mariadb-server."
    database=(--no-defaults --user=root --datadir="$state/database" --innodb-log-file-size=8M)
    mariadb-install-db "${database[@]}" --skip-test-db >"$state/database.log" 2>&1
    mariadbd "${database[@]}" --bind-address=127.0.0.1 --socket="$state/database.socket" --skip-grant-tables \
        --pid-file="$state/database.pid" >>"$state/database.log" 2>&1 &
    until_true mariadb-admin --no-defaults --socket="$state/database.socket" ping
    (umask 077 && cat >"$state/etc/slurmdbd.conf") <<CONF
DbdHost=localhost
DbdAddr=127.0.0.1
SlurmUser=root
AuthInfo=socket=$state/munge.socket
PidFile=$state/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
CONF
    cat >>"$state/etc/slurm.conf" <<CONF
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass=$state/munge.socket
CONF
    slurmdbd -D >"$state/slurmdbd.log" 2>&1 &
    until_true sacctmgr list cluster
fi
slurmctld -D >"$state/slurmctld.log" 2>&1 &
slurmd -D >"$state/slurmd.log" 2>&1 &

is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }
until_true is_idle
RECON_PRIVATE_CLUSTER=slurm "$@"
