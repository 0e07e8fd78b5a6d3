#!/usr/bin/env bash
# Runs a command beside a Slurm cluster of one node, then waits until its queue is empty.
#   unshare -n -u -p -f --mount-proc slurm_cluster.sh FOLDER COMMAND...
# The namespaces keep the daemons off every network, and end them with this script.
set -euo pipefail
folder=$1
shift
hostname node
ip link set lo up
ip address add 127.0.0.2/8 dev lo # without an address besides 127.0.0.1, Slurm's look-ups fail
mkdir -p "$folder"/{state,spool}
export SLURM_CONF=$folder/slurm.conf
cat >"$SLURM_CONF" <<EOF
ClusterName=test
SlurmctldHost=node(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
$(slurmd -C | head -1) NodeAddr=127.0.0.1
PartitionName=all Nodes=node Default=YES State=UP
EOF
slurmctld -D >"$folder/slurmctld.log" 2>&1 &
slurmd -D >"$folder/slurmd.log" 2>&1 &
until sinfo --noheader --format=%T 2>/dev/null | grep -qx idle; do sleep 0.2; done
"$@"
while [[ -n $(squeue --noheader) ]]; do sleep 0.2; done
