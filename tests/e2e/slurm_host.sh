#!/usr/bin/env bash
# A Slurm cluster of the hosts "first" and "second", kept in the current folder, until standard input
# closes. It must be the first process of new network, UTS, mount and PID namespaces: those are
# "first". The hosts share their files, and are joined by a cable to each other and to nothing else.
set -euo pipefail
(($$ == 1))

on_second() { nsenter --net=second.net --uts=second.uts "$@"; }

touch second.net second.uts
unshare --net=second.net --uts=second.uts hostname second
hostname first
ip link add eth0 type veth peer name eth0 netns "$PWD/second.net"
ip address add 10.77.0.1/24 dev eth0
on_second ip address add 10.77.0.2/24 dev eth0
for link in lo eth0; do
  ip link set "$link" up
  on_second ip link set "$link" up
done
printf '127.0.0.1 localhost\n10.77.0.1 first\n10.77.0.2 second\n' >hosts
mount --bind hosts /etc/hosts
mount -t tmpfs tmpfs /dev/shm

mkdir state first second tmp
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=first
SlurmUser=root
AuthType=auth/none
CredType=cred/none
# A requeued job waits this long for its old credential to expire.
AuthInfo=cred_expire=5
# A busy machine must not make Slurm give up on a message.
MessageTimeout=60
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/%n
TmpFS=$PWD/tmp
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/%n.pid
SlurmctldLogFile=$PWD/slurmctld.log
SlurmdLogFile=$PWD/%n.log
MailProg=/bin/true
NodeName=first,second CPUs=16
PartitionName=main Nodes=first Default=YES
PartitionName=long Nodes=first
PartitionName=both Nodes=first,second
END

export SLURM_CONF=$PWD/slurm.conf
slurmctld
slurmd
on_second slurmd
echo started
cat >/dev/null
