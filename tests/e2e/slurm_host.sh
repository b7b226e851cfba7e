#!/usr/bin/env bash
# A Slurm cluster of one host, kept in the current folder, until standard input closes.
# It must be the first process of new network, UTS, mount and PID namespaces.
set -euo pipefail
(($$ == 1))

hostname cluster
ip link set lo up
# Slurm resolves no name on a host that has only the loopback address.
ip link add eth0 type veth peer name eth1
ip address add 10.77.0.1/24 dev eth0
ip link set eth0 up
ip link set eth1 up
printf '127.0.0.1 localhost\n10.77.0.1 cluster\n' >hosts
mount --bind hosts /etc/hosts
mount -t tmpfs tmpfs /dev/shm

mkdir state spool
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=cluster
SlurmUser=root
AuthType=auth/none
CredType=cred/none
# A requeued job waits this long for its old credential to expire.
AuthInfo=cred_expire=5
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
SlurmctldLogFile=$PWD/slurmctld.log
SlurmdLogFile=$PWD/slurmd.log
MailProg=/bin/true
NodeName=cluster CPUs=16
PartitionName=main Nodes=cluster Default=YES
PartitionName=long Nodes=cluster
END

export SLURM_CONF=$PWD/slurm.conf
slurmctld
slurmd
echo started
cat >/dev/null
