"""Submits through launch/slurm.sh to a real Slurm of two hosts, in namespaces of its own."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from consumer_build import FETCHED_PROGRAM, HAS_MPICH, build_with_fetched_djist
from harness import MPIRUN, PROGRAM, Result, wait_for
from shell import AWKWARD_NAME, call, launcher, trials_of, write_command

os.environ["PATH"] += ":/usr/sbin:/sbin"
TOOLS = ("slurmctld", "slurmd", "sbatch", "ip", "unshare", "nsenter")
ISOLATE = ["unshare", "--net", "--uts", "--mount", "--pid", "--fork", "--mount-proc"]
pytestmark = pytest.mark.slow
ENDED = ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT")


class Cluster:
    def __init__(self, folder, pid):
        self.folder = folder
        self.namespaces = Path(f"/proc/{pid}/ns")

    def __call__(self, *command, cwd=None, **how):
        kinds = {"net": "net", "uts": "uts", "mount": "mnt", "pid": "pid_for_children"}
        enter = [f"--{kind}={self.namespaces / file}" for kind, file in kinds.items()]
        # Entering a mount namespace loses the working directory.
        inside = ["nsenter", *enter, "env", "--chdir", cwd or self.folder]
        env = {"SLURM_CONF": str(self.folder / "slurm.conf"), "TMPDIR": str(self.folder)}
        env |= {"OMPI_MCA_btl": "self,vader,tcp"}
        return call(*inside, *command, cwd=self.folder, env=env, **how).stdout

    def submit(self, cwd, *arguments):
        return self(*launcher("slurm"), *arguments, cwd=cwd).split()

    def show(self, job):
        return dict(re.findall(r"(\S+?)=(\S*)", self("scontrol", "show", "job", job)))

    def bytes_on_the_cable(self):
        counts = re.search(r"eth0:(.*)", self("cat", "/proc/self/net/dev"))[1].split()
        return int(counts[0]) + int(counts[8])

    def logs(self):
        return "\n".join(log.read_text()[-3000:] for log in self.folder.glob("*.log"))

    def wait_for(self, job, condition):
        def check():
            return condition(fields := self.show(job)) and fields

        return wait_for(check, lambda: f"{self.show(job)}\n{self.logs()}")

    def finish(self, job, cwd, status=0):
        fields = self.wait_for(job, lambda fields: fields["JobState"] in ENDED)
        log = "".join(file.read_text() for file in sorted(cwd.glob("*.log")))
        assert fields["ExitCode"] == f"{status}:0", log
        assert fields["JobState"] == ("FAILED" if status else "COMPLETED"), log
        return fields, log


@pytest.fixture(scope="module")
def slurm():
    if absent := [tool for tool in TOOLS if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(absent)}")
    if os.geteuid() != 0 or call(*ISOLATE, "true", cwd="/", status=None).returncode != 0:
        pytest.skip("needs root, and the right to make namespaces")
    # The paths of Slurm's sockets must be short.
    with tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp") as folder:
        command = [*ISOLATE, "bash", Path(__file__).with_name("slurm_host.sh")]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=folder, text=True, **pipes) as host:
            cluster = Cluster(Path(folder), host.pid)
            assert host.stdout.readline() == "started\n", cluster.logs()
            states = ["sinfo", "--noheader", "--Node", "--partition=both", "--format=%t"]
            wait_for(lambda: cluster(*states, status=None).split() == ["idle"] * 2, cluster.logs)
            yield cluster


def has_pmix(slurm):
    return "pmix" in slurm("sh", "-c", "srun --mpi=list 2>&1")


@pytest.mark.parametrize("start", ["mpirun", "srun --mpi=pmix"])
def test_a_run_is_the_same_as_by_hand(slurm, djist, tmp_path, start):
    if start != "mpirun" and not has_pmix(slurm):
        pytest.skip("this Slurm has no PMIx")
    djist("generate", "--out", AWKWARD_NAME, "--nodes", 6)
    options = ["--partition", "long", "--account", "sensors", "--time", "1-00:30:00"]
    options += [] if start == "mpirun" else ["--launcher", start]
    (job,) = slurm.submit(tmp_path, *options, "run", AWKWARD_NAME, "--out", "my result")
    fields, _ = slurm.finish(job, tmp_path)
    asked = {"Partition": "long", "Account": "sensors", "TimeLimit": "1-00:30:00", "NumTasks": "6"}
    assert {name: fields[name] for name in asked} == asked

    result, by_hand = Result(tmp_path / "my result"), djist.run(6, AWKWARD_NAME)
    assert np.array_equal(result.x, by_hand.x)
    assert result.traffic == by_hand.traffic
    assert result.summary["problem"]["folder"] == AWKWARD_NAME
    recorded = result.summary["job"]
    assert (recorded["scheduler"], recorded["id"], recorded["hosts"]) == ("slurm", job, ["first"])


def recording_program(folder):
    """djist, after a note of the rank's host, its CPUs there by Slurm, and OpenMP's settings."""
    note = "$(hostname) ${SLURM_CPUS_ON_NODE-} ${OMP_NUM_THREADS-} ${OMP_PROC_BIND-}"
    body = f'[[ -z ${{PMIX_RANK-}} ]] || echo "{note}" >"rank-$PMIX_RANK"\n'
    return write_command(folder / "bin", "djist", body + f'exec {shlex.quote(str(PROGRAM))} "$@"')


def notes_of_ranks(folder):
    return [file.read_text().split() for file in sorted(folder.glob("rank-*"))]


def test_two_hosts_give_each_rank_its_cpus_and_count_what_crosses(slurm, djist, tmp_path):
    options = ["--program", recording_program(tmp_path), "--partition", "both", "--hosts", 2]
    options += ["--threads", 2, "--directive", "--ntasks-per-node=3"]
    problem = ["--nodes", 6, "--graph", "ring:2", "--m", 40]
    before = slurm.bytes_on_the_cable()
    (job,) = slurm.submit(tmp_path, *options, "run", *problem, "--out", "result")
    slurm.finish(job, tmp_path)
    hosts = ["first"] * 3 + ["second"] * 3
    assert notes_of_ranks(tmp_path) == [[host, "6", "2", "false"] for host in hosts]

    result, by_hand = Result(tmp_path / "result"), djist.run(6, *problem)
    assert np.array_equal(result.x, by_hand.x)
    assert result.traffic == by_hand.traffic
    assert [node["host"] for node in result.summary["per_node"]] == hosts
    links = result.table("links.csv")
    crosses = (links["source"] < 3) != (links["target"] < 3)
    assert crosses.sum() == 4
    by_host = result.summary["traffic_by_host"]
    assert by_host["between_hosts_bits"] == links["total_bits"][crosses].sum() > 0
    assert by_host["within_hosts_bits"] == links["total_bits"][~crosses].sum()
    assert 8 * (slurm.bytes_on_the_cable() - before) > by_host["between_hosts_bits"]


def test_srun_as_the_launcher_gives_each_rank_its_cpus(slurm, tmp_path):
    report = write_command(tmp_path / "bin", "report", 'echo "CPUs: $SLURM_CPUS_PER_TASK"')
    options = ["--threads", 3, "--launcher", f"srun -n 1 {report}"]
    (job,) = slurm.submit(tmp_path, *options, "run", "--nodes", 2, "--out", "result")
    assert slurm.finish(job, tmp_path)[1] == "CPUs: 3\n"


def test_a_pbs_job_runs_on_the_hosts_of_its_node_file(slurm, tmp_path):
    """Only the hosts are Slurm's. Like ssh, the stand-in passes on no environment."""
    enter = f"nsenter --net={slurm.folder}/second.net --uts={slurm.folder}/second.uts"
    login = "env -i PATH=/usr/bin:/bin OMP_PROC_BIND=true"
    agent = write_command(tmp_path / "bin", "agent", f'shift; exec {enter} {login} sh -c "$*"')
    # The first host has a spare core for the second rank, which must not take it.
    (tmp_path / "nodes").write_text("first\nsecond\n")
    options = ["--program", recording_program(tmp_path), "--hosts", 2, "--threads", 2, "--dry-run"]
    problem = ["--nodes", 2, "--m", 40, "--graph", "complete", "--out", "result"]
    (tmp_path / "job").write_text(slurm(*launcher("pbs"), *options, "run", *problem, cwd=tmp_path))
    pbs = [f"PBS_NODEFILE={tmp_path}/nodes", "PBS_JOBID=1.server"]
    slurm("env", *pbs, f"OMPI_MCA_plm_rsh_agent={agent}", "bash", "job", cwd=tmp_path)
    assert notes_of_ranks(tmp_path) == [["first", "2", "false"], ["second", "2", "false"]]
    assert Result(tmp_path / "result").summary["traffic_by_host"]["within_hosts_bits"] == 0


@pytest.mark.parametrize("mpi", ["pmix", "none"])
def test_a_shell_under_srun_runs_one_command_after_another(slurm, tmp_path, mpi):
    sweep = '"$0" sweep --m 24 --trials 1 --out'
    commands = f'"$0" --version && {sweep} one && {sweep} two'
    slurm("srun", f"--mpi={mpi}", "-n", 1, "bash", "-c", commands, PROGRAM, cwd=tmp_path)
    assert trials_of(tmp_path / "one") == trials_of(tmp_path / "two")


def test_a_job_cancelled_after_its_warning_stays_cancelled(slurm, tmp_path):
    slow = "trap 'touch warned' USR1; trap 'exit 3' TERM; touch started; "
    slow += "while :; do sleep 0.1; done"
    options = ["--launcher", write_command(tmp_path / "bin", "slow-to-save", slow)]
    (job,) = slurm.submit(tmp_path, *options, "run", "--nodes", 2, "--out", "result")
    wait_for((tmp_path / "started").exists, slurm.logs)
    slurm("scancel", "--batch", "--signal=USR1", job)
    wait_for((tmp_path / "warned").exists, slurm.logs)
    slurm("scancel", job)
    fields = slurm.wait_for(job, lambda fields: fields["JobState"] in ("PENDING", *ENDED))
    assert (fields["JobState"], fields["Restarts"]) == ("CANCELLED", "0")


def test_a_warned_run_saves_requeues_and_resumes(slurm, djist, tmp_path):
    problem = ["--preset", "paper"]
    saving = ["--out", "result", "--checkpoint-every", 2000, "--log-level", "info"]
    # On one core, the ranks take seconds however many cores there are.
    one_core = f"taskset -c {min(os.sched_getaffinity(0))} {MPIRUN} -n 10 --bind-to none"
    options = ["--time", 60, "--warning", 1800, "--launcher", one_core]
    (job,) = slurm.submit(tmp_path, *options, "run", *problem, *saving)

    # Slurm looks at time limits twice a minute. Paused, the run lasts that long on any machine.
    wait_for(lambda: any(tmp_path.glob("result/checkpoints/*/*")), slurm.logs)
    pids = re.findall(r"^\s*(\d+) ", slurm("scontrol", "listpids", job), re.MULTILINE)
    names = slurm("cat", *(f"/proc/{pid}/comm" for pid in pids)).split()
    ranks = [pid for pid, name in zip(pids, names, strict=True) if name == "djist"]
    assert len(ranks) == 10
    slurm("sh", "-c", 'kill -STOP "$@"', "sh", *ranks)
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=20")

    def all_warned():
        states = slurm("cat", *(f"/proc/{pid}/status" for pid in ranks))
        pending = re.findall(r"ShdPnd:\s*(\w+)", states)
        time.sleep(0.5)
        return all(int(mask, 16) >> (signal.SIGUSR1 - 1) & 1 for mask in pending)

    wait_for(all_warned, slurm.logs)
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=60")
    slurm("sh", "-c", 'kill -CONT "$@"', "sh", *ranks)

    fields, log = slurm.finish(job, tmp_path)
    assert fields["Restarts"] == "1"
    stopped = re.search(r"interrupted after (\d+) rounds", log)
    assert f"resuming after round {stopped[1]}\n" in log
    result, unbroken = Result(tmp_path / "result"), djist.run(10, *problem)
    assert result.summary["converged"]
    assert 0 < int(stopped[1]) < result.summary["rounds"]
    assert np.array_equal(result.x, unbroken.x)
    assert result.traffic["payload_bits"] == unbroken.traffic["payload_bits"]


def test_a_sweep_submitted_under_srun_merges_to_the_whole(slurm, djist, tmp_path):
    sweep = ["sweep", "--m", "20,24", "--trials", 5]
    shell = ["srun", "--mpi=pmix", "-n", 2, "bash", "-c", '((SLURM_PROCID)) || "$@"', "bash"]
    submit = [*launcher("slurm"), "--parts", 3, "--ranks", 2, *sweep, "--out", "in parts"]
    _, merge = slurm(*shell, *submit, cwd=tmp_path).split()
    _, log = slurm.finish(merge, tmp_path)
    assert sorted(re.findall(r"(\d) of \1 trials of this part", log)) == ["3", "3", "4"]
    djist(*sweep, "--out", "whole")
    assert trials_of(tmp_path / "in parts") == trials_of(tmp_path / "whole")


def test_the_step_limit_does_not_requeue(slurm, tmp_path):
    (job,) = slurm.submit(tmp_path, "run", "--nodes", 5, "--max-steps", 3, "--out", "result")
    fields, _ = slurm.finish(job, tmp_path, status=3)
    assert fields["Restarts"] == "0"
    assert not Result(tmp_path / "result").summary["converged"]


def test_open_mpi_under_srun_without_pmix_is_explained(slurm, tmp_path):
    if "open-mpi" not in slurm(MPIRUN, "--version"):
        pytest.skip("needs Open MPI")
    options = ["--launcher", "srun --mpi=none"]
    (job,) = slurm.submit(tmp_path, *options, "run", "--nodes", 5, "--out", "result")
    # Open MPI 4 aborts in MPI_Init, and later ones start separate worlds.
    fields = slurm.wait_for(job, lambda fields: fields["JobState"] in ENDED)
    assert fields["JobState"] == "FAILED"
    assert (tmp_path / f"djist-{job}.log").read_text().count("--mpi=pmix") == 1
    assert not (tmp_path / "result").exists()


@pytest.mark.rebuild
@pytest.mark.skipif(not HAS_MPICH, reason="needs MPICH beside the default MPI")
def test_separate_one_rank_worlds_are_refused(slurm, tmp_path, tmp_path_factory):
    program = build_with_fetched_djist(tmp_path_factory) / FETCHED_PROGRAM
    options = ["--program", program, "--launcher", "srun --mpi=none"]
    (job,) = slurm.submit(tmp_path, *options, "run", "--nodes", 3, "--out", "result")
    _, log = slurm.finish(job, tmp_path, status=2)
    assert log.count("3 separate one-rank worlds") == 1
    assert not (tmp_path / "result").exists()

    options[-1] = re.search(r"Use '(srun .*?)'", log)[1]
    (job,) = slurm.submit(tmp_path, *options, "run", "--nodes", 2, "--m", 40, "--out", "result")
    slurm.finish(job, tmp_path)
    assert Result(tmp_path / "result").summary["nodes"] == 2
