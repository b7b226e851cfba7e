"""The launchers without a scheduler, and the demo's set-up against stand-ins for apt and CMake."""

import os
import re
import shlex
import shutil
import signal
import subprocess

import numpy as np
import pytest
from harness import PROGRAM, ROOT, TIMEOUT_SECONDS, Result, wait_for
from shell import (
    AWKWARD_NAME,
    LAUNCH,
    USER_ENVIRONMENT,
    call,
    first_on_path,
    launcher,
    trials_of,
    write_command,
)

AWKWARD_WORDS = [AWKWARD_NAME, "", "two\nlines", "--out", "a'b'", "!$", "~"]
SCHEDULERS = ["slurm", "pbs"]


def dry_run(name, *arguments, cwd, **how):
    return call(*launcher(name), "--dry-run", *arguments, cwd=cwd, **how).stdout


def preload(folder, code):
    """A library that replaces calls of MPI."""
    headers = "".join(f"#include <{name}.h>\n" for name in ("mpi", "sched", "stdio"))
    (folder / "preload.c").write_text(headers + code)
    call("mpicc", "-D_GNU_SOURCE", "-shared", "-fPIC", "preload.c", "-o", "preload.so", cwd=folder)
    return str(folder / "preload.so")


class TestWorkstation:
    def test_it_takes_the_ranks_from_the_folder(self, djist, tmp_path):
        djist("generate", "--out", AWKWARD_NAME, "--nodes", 7)
        arguments = ["run", "--out", "my result", "--refit", AWKWARD_NAME]
        call(*launcher("run"), *arguments, cwd=tmp_path)
        summary = Result(tmp_path / "my result").summary
        assert summary["nodes"] == 7
        assert summary["command"][1:] == arguments

    @pytest.mark.parametrize(
        ("arguments", "ranks"),
        [
            (["run"], "10"),
            (["run", "--m", "30", "--nodes", "6"], "6"),
            (["run", "--nodes=12"], "12"),
            (["run", "--out", "--nodes"], "10"),
            (["--ranks=4", "run", "on-other-hosts"], "4"),
        ],
    )
    def test_rank_count(self, tmp_path, arguments, ranks):
        assert shlex.split(dry_run("run", *arguments, cwd=tmp_path))[1:3] == ["-n", ranks]

    def test_it_keeps_the_exit_status(self, tmp_path):
        call(*launcher("run"), "run", "--nodes", 5, "--max-steps", 2, cwd=tmp_path, status=3)

    def test_the_example_hostfile_works_once_its_hosts_are_real(self, tmp_path):
        example = (LAUNCH / "hostfile.example").read_text()
        first = next(line for line in example.splitlines() if not line.startswith("#"))
        (tmp_path / "my hosts").write_text(first.replace("first.example.org", "localhost") + "\n")
        options = ["--hostfile", "my hosts", "run", "--nodes", 5, "--out", "result"]
        call(*launcher("run"), *options, cwd=tmp_path)
        assert Result(tmp_path / "result").summary["nodes"] == 5


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("run", [], "'run' or 'sweep'"),
        ("run", ["run", "absent"], "absent"),
        ("run", ["run", "--sed", "1"], "no option --sed"),
        ("run", ["run", "--seed"], "--seed needs a value"),
        ("run", ["--seed", "1", "run"], "go after 'run'"),
        ("run", ["--ranks", "0", "run"], "--ranks needs a whole number"),
        ("run", ["--hostfile", "absent", "run"], "absent: cannot be read"),
        ("run", ["--program", "absent", "run"], "absent is not a program"),
        ("slurm", ["run"], "needs --out"),
        ("slurm", ["--time", "10:00", "run", "--out", "o"], "--time needs"),
        ("slurm", ["--time", "2", "run", "--out", "o"], "no time to work"),
        ("slurm", ["--parts", "2", "run", "--out", "o"], "--parts is for a sweep"),
        ("slurm", ["sweep", "--out", "o", "--force"], "would discard the sweep"),
        ("pbs", ["--parts", "2", "sweep", "--out", "o", "--part", "0/2"], "leave them out"),
        ("pbs", ["--account", "a b", "run", "--out", "o"], "one plain word"),
        ("pbs", ["--hosts", "11", "run", "--out", "o"], "more than the 10 ranks"),
        ("pbs", ["--max-requeues", "1", "run", "--out", "o"], "no option --max-requeues"),
    ],
)
def test_mistakes_are_caught_before_anything_starts(tmp_path, name, arguments, message):
    failed = call(*launcher(name), *arguments, cwd=tmp_path, status=2)
    assert message in failed.stderr
    assert failed.stderr.count("error: ") == 1


@pytest.mark.parametrize("name", SCHEDULERS)
@pytest.mark.slow
class TestJobScript:
    def test_words_and_modules_reach_the_job_unchanged(self, tmp_path, name):
        folder = tmp_path / AWKWARD_NAME
        folder.mkdir()
        write_command(tmp_path / "bin", "record", r'printf "%s\0" "$PWD" "$@"')
        write_command(tmp_path / "bin", "module", 'echo "$@" >&2')
        words = [word for value in AWKWARD_WORDS for word in ("--out", value)]
        words += ["--checkpoint", "saved"]
        options = ["--launcher", "record", "--module", "gcc/12", "--module", "openmpi"]
        (tmp_path / "job").write_text(dry_run(name, *options, "run", *words, cwd=folder))
        job = call("bash", "job", cwd=tmp_path, env=first_on_path(tmp_path / "bin"))
        assert job.stdout.split("\0") == [str(folder), str(PROGRAM), "run", *words, ""]
        assert job.stderr == "load gcc/12 openmpi\n"

    def test_the_modules_are_loaded_to_read_the_programs_options(self, tmp_path, name):
        body = f'[[ -n $LOADED ]] && exec {shlex.quote(str(PROGRAM))} "$@"'
        program = write_command(tmp_path / "of a module", "needs-module", body)
        module = f'() {{ export LOADED=$2 PATH="{program.parent}:$PATH"; echo noise; }}'
        command = [*launcher(name, program.name), "--module", "djist", "--dry-run", "run"]
        job = call(*command, "--out", "o", cwd=tmp_path, env={"BASH_FUNC_module%%": module})
        assert f"'{program}' run" in job.stdout
        assert "noise" not in job.stdout

    @pytest.mark.parametrize("start", ["mpiexec", "srun"])
    def test_a_system_without_mpirun(self, tmp_path, name, start):
        (tmp_path / "job").write_text(dry_run(name, "run", "--out", "o", cwd=tmp_path))
        commands = write_command(tmp_path / "bin", start, 'echo "${0##*/} $1 $2"').parent
        (commands / "sleep").symlink_to(shutil.which("sleep"))
        job = call(shutil.which("bash"), "job", cwd=tmp_path, env={"PATH": str(commands)})
        assert job.stdout == f"{start} -n 10\n"

    def test_a_refused_job_is_an_error(self, tmp_path, name):
        for command in ("sbatch", "qsub"):
            write_command(tmp_path / "bin", command, "cat >/dev/null; exit 1")
        env = first_on_path(tmp_path / "bin")
        failed = call(*launcher(name), "run", "--out", "o", cwd=tmp_path, env=env, status=2)
        assert "refused the job" in failed.stderr


@pytest.mark.parametrize(
    ("status", "restarts", "reason", "requeue"),
    [
        (3, 0, None, "requeue Incomplete 7_0\n"),
        (0, 0, None, "requeue Incomplete 7_0\n"),
        (2, 0, None, ""),
        (3, 2, None, ""),
        (3, 0, "None", ""),
        (3, 0, "TimeLimit", "requeue 7_0\n"),
    ],
)
def test_when_a_warned_slurm_job_requeues(tmp_path, status, restarts, reason, requeue):
    """With a `reason`, Slurm ends the job before the ranks have saved."""
    on_warning = "kill -TERM $PPID; " * (reason is not None) + f"exit {status}"
    waits = f"trap '{on_warning}' USR1; touch started; while :; do sleep 0.05; done"
    write_command(tmp_path / "bin", "waits", waits)
    scontrol = f'if [[ $1 == show ]]; then echo "JobState=X Reason={reason} Y"; else echo "$@"; fi'
    write_command(tmp_path / "bin", "scontrol", scontrol)
    options = ["--launcher", "waits", "--max-requeues", 2, "run", "--out", "o"]
    (tmp_path / "job").write_text(dry_run("slurm", *options, cwd=tmp_path))
    env = USER_ENVIRONMENT | first_on_path(tmp_path / "bin")
    env |= {"SLURM_JOB_ID": "9", "SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "0"}
    env |= {"SLURM_RESTART_COUNT": str(restarts)}
    job = subprocess.Popen(["bash", "job"], cwd=tmp_path, env=env, stdout=subprocess.PIPE)
    wait_for((tmp_path / "started").exists)
    job.send_signal(signal.SIGUSR1)
    assert job.communicate(timeout=TIMEOUT_SECONDS)[0].decode() == requeue
    if reason is None:
        assert job.returncode == (status or 3), "MPICH's mpirun reports 0 for any signalled job"


@pytest.mark.parametrize("name", ["run", "slurm", "pbs", "wire", "demo", "test"])
def test_an_old_bash_is_named(tmp_path, name):
    (tmp_path / "old").write_text("BASH_VERSION='3.2.57(1)-release'\n")
    how = {"cwd": tmp_path, "env": {"BASH_ENV": str(tmp_path / "old")}}
    assert "needs bash 4.4" in call(LAUNCH / f"{name}.sh", "run", status=2, **how).stderr
    assert f"{name}.sh" in call(LAUNCH / f"{name}.sh", "--help", **how).stdout


class TestUnderALauncher:
    PAIR = ("run", "--nodes", 2, "--m", 40, "--graph", "complete", "--log-level", "info")

    def test_commands_without_mpi_leave_the_slot_to_a_run(self, djist):
        commands = '"$0" --version; "$0" generate --out p --nodes 3 --m 40; "$0" "$@"'
        result = djist.run(3, "p", prefix=["bash", "-c", commands])
        assert len(re.findall(r"^djist \d", result.process.stdout, re.MULTILINE)) == 1
        assert result.summary["nodes"] == 3

    def test_a_lone_slot_starts_mpi_twice(self, djist, tmp_path):
        twice = ["bash", "-c", '"$0" "$@" one && "$0" "$@" two']
        djist("sweep", "--m", 24, "--trials", 1, "--out", ranks=1, prefix=twice)
        assert trials_of(tmp_path / "one") == trials_of(tmp_path / "two")

    def test_a_usage_error_is_told_once(self, djist):
        assert "--sed" in djist.error("generate", "--out", "p", "--sed", 1, ranks=3)

    @pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two processors")
    @pytest.mark.parametrize("through", ["mpirun", "run.sh"])
    def test_openmp_does_not_pin_all_ranks_to_one_core(self, djist, tmp_path, through):
        # The ranks report their cores as they end MPI.
        report = """int MPI_Finalize(void) {
            cpu_set_t set;
            sched_getaffinity(0, sizeof set, &set);
            printf("cores: %d\\n", CPU_COUNT(&set));
            return PMPI_Finalize(); }"""
        env = {"OMP_PROC_BIND": "true", "LD_PRELOAD": preload(tmp_path, report)}
        if through == "mpirun":
            process = djist(*self.PAIR, ranks=2, env=env)
        else:
            process = call(*launcher("run"), *self.PAIR, cwd=tmp_path, env=env)
        assert process.stdout.count(f"cores: {len(os.sched_getaffinity(0))}\n") == 2
        assert process.stderr.count("pinned several ranks") == (through == "mpirun")

    def test_an_mpi_that_allows_no_threads_gets_none(self, djist, tmp_path):
        single = """int MPI_Init_thread(int* count, char*** words, int asked, int* given) {
            return PMPI_Init_thread(count, words, MPI_THREAD_SINGLE, given); }"""
        env = {"OMP_NUM_THREADS": "2"}
        assert djist(*self.PAIR, ranks=2, env=env).stderr.count("and 2 threads") == 2
        log = djist(*self.PAIR, ranks=2, env=env | {"LD_PRELOAD": preload(tmp_path, single)}).stderr
        assert log.count("and 1 thread") == 2
        assert log.count("does not grant MPI_THREAD_FUNNELED") == 1


@pytest.mark.slow
class TestPbs:
    @pytest.fixture
    def env(self, tmp_path):
        """A qsub that keeps the scripts, as job-1 and so on, for the test to run."""
        qsub = 'echo "$*" >>calls; id=$(wc -l <calls); cat >"job-$id"; echo "$id.server"'
        write_command(tmp_path / "bin", "qsub", qsub)
        (tmp_path / "nodes").write_text("localhost\n" * 12)
        pbs = {"PBS_JOBID": "1.server", "PBS_NODEFILE": str(tmp_path / "nodes")}
        return first_on_path(tmp_path / "bin") | pbs

    def test_a_run(self, djist, tmp_path, env):
        options = ["--queue", "short", "--account", "lab", "--time", 90, "--hosts", 3]
        command = [*launcher("pbs"), *options, "--threads", 2, "run", "--out", "my result"]
        assert call(*command, cwd=tmp_path, env=env).stdout == "1.server\n"
        directives = re.findall(r"^#PBS (.*)", (tmp_path / "job-1").read_text(), re.MULTILINE)
        expected = {"-q short", "-A lab", "-l walltime=01:30:00", "-l select=3:ncpus=8:mpiprocs=4"}
        assert expected <= set(directives)
        # PBS starts a job in the user's home.
        call("bash", tmp_path / "job-1", cwd="/", env=env)
        result = Result(tmp_path / "my result")
        assert np.array_equal(result.x, djist.run(10).x)
        assert (result.summary["job"]["scheduler"], result.summary["job"]["id"]) == (
            "pbs",
            "1.server",
        )

    def test_a_sweep_as_an_array(self, djist, tmp_path, env):
        sweep = ["sweep", "--m", "20,24", "--trials", 3]
        call(*launcher("pbs"), "--parts", 2, *sweep, "--out", "in parts", cwd=tmp_path, env=env)
        assert (tmp_path / "calls").read_text() == "\n-W depend=afterok:1.server\n"
        assert "\n#PBS -J 0-1\n" in (tmp_path / "job-1").read_text()
        for index in "01":
            call("bash", "job-1", cwd=tmp_path, env=env | {"PBS_ARRAY_INDEX": index})
        call("bash", "job-2", cwd=tmp_path, env=env)
        djist(*sweep, "--out", "whole")
        assert trials_of(tmp_path / "in parts") == trials_of(tmp_path / "whole")

    def test_the_job_stops_itself_before_the_limit(self, tmp_path, env):
        # The alarm's sleep ends once the run is under way.
        real = shutil.which("sleep")
        sleep = f"echo $1 >asked; until ls result/checkpoints/*/* &>/dev/null; do {real} 0.05; done"
        write_command(tmp_path / "bin", "sleep", sleep)
        arguments = ["--time", 10, "run", "--preset", "paper", "--m", 18, "--out", "result"]
        call(*launcher("pbs"), *arguments, "--checkpoint-every", 1, cwd=tmp_path, env=env)
        job = call("bash", "job-1", cwd=tmp_path, env=env, status=3)
        assert 400 < int((tmp_path / "asked").read_text()) <= 480
        assert "submit it again with --resume" in job.stderr
        assert Result(tmp_path / "result").summary["outcome"] == "interrupted"


@pytest.mark.slow
class TestSetUp:
    """A machine whose PATH holds the shell's tools and the stand-ins, and no more."""

    TOOLS = "awk bash cat chmod cp dirname env grep ln mkdir nproc readlink rm sed touch true"

    @pytest.fixture
    def machine(self, tmp_path):
        checkout = tmp_path / "a checkout"
        for part in ("launch", "cmake"):
            shutil.copytree(ROOT / part, checkout / part)
        commands = tmp_path / "bin"
        for tool in ("c++", "pkg-config", "ninja", "mpicxx"):
            write_command(commands, tool, "")
        for tool in self.TOOLS.split():
            (commands / tool).symlink_to(shutil.which(tool))
        write_command(commands, "mpirun", 'echo "mpirun $*"')
        build = shlex.quote(str(checkout / "build/bin"))
        cmake = f"""echo "cmake $*" >>calls
            [[ -e has-eigen ]] || {{ echo "Eigen was not found"; exit 1; }}
            mkdir -p {build}; ln -sf {shlex.quote(str(PROGRAM))} {build}"""
        write_command(commands, "cmake", cmake)
        return tmp_path

    @staticmethod
    def give_apt(machine, works=True):
        commands = machine / "bin"
        write_command(commands, "dpkg-query", "[[ $* != *libeigen3-dev ]] && echo installed")
        write_command(commands, "apt-cache", "echo '  Candidate: 3.4'")
        install = "[[ $* != *install* ]] || touch has-eigen" if works else "exit 100"
        write_command(commands, "apt-get", f'echo "apt-get $*" >>calls; {install}')
        write_command(commands, "sudo", '[[ $1 == -n ]] || "$@"')

    @staticmethod
    def demo(machine, status=0, conda=""):
        env = {"PATH": str(machine / "bin"), "CXX": "c++", "DJIST_MPIRUN": ""}
        env |= {"CONDA_PREFIX": str(conda), "DJIST_PYTHON": ""}
        script = machine / "a checkout/launch/demo.sh"
        return call(script, "--seed", 3, cwd=machine, env=env, status=status)

    def test_it_installs_only_what_is_missing_and_says_so(self, machine):
        self.give_apt(machine)
        demo = self.demo(machine)
        assert "installing with apt-get: libeigen3-dev\n" in demo.stderr
        assert ("sudo" in demo.stderr) == (os.geteuid() != 0)
        update, install = re.findall(r"apt-get .*", (machine / "calls").read_text())
        assert update.endswith(" update")
        assert install.endswith(" install -y --no-install-recommends libeigen3-dev")
        assert f"mpirun -n 10 {machine}/a checkout/build/bin/djist run --seed 3\n" == demo.stdout

    def test_it_leaves_apt_alone_if_cmake_finds_everything(self, machine):
        self.give_apt(machine)
        (machine / "has-eigen").touch()
        assert "mpirun -n 10" in self.demo(machine).stdout
        assert "apt-get" not in (machine / "calls").read_text()

    def test_it_installs_an_optional_library_that_cmake_did_without(self, machine):
        self.give_apt(machine)
        (machine / "has-eigen").touch()
        (machine / "a checkout/build").mkdir()
        cache = "CMAKE_GENERATOR:INTERNAL=Ninja\nDJIST_NOT_FOUND:INTERNAL=libeigen3-dev;there\n"
        (machine / "a checkout/build/CMakeCache.txt").write_text(cache)
        assert "installing with apt-get: libeigen3-dev\n" in self.demo(machine).stderr
        assert (machine / "calls").read_text().count("--preset release") == 2

    def test_it_needs_no_commands_named_mpicxx_and_mpirun(self, machine):
        (machine / "has-eigen").touch()
        (machine / "bin/mpicxx").unlink()
        (machine / "bin/mpirun").rename(machine / "bin/srun")
        assert "running: srun -n 10 " in self.demo(machine).stderr

    @pytest.mark.parametrize("has_apt", [False, True])
    def test_it_names_a_library_that_it_cannot_install(self, machine, has_apt):
        if has_apt:
            self.give_apt(machine, works=False)
        assert "Eigen was not found" in self.demo(machine, status=2).stderr

    def test_it_names_the_tools_that_it_cannot_install(self, machine):
        for tool in ("cmake", "mpirun"):
            (machine / "bin" / tool).unlink()
        assert "cmake openmpi-bin" in self.demo(machine, status=2).stderr

    @pytest.fixture
    def conda(self, machine):
        self.give_apt(machine)
        commands = machine / "conda/bin"
        commands.parent.mkdir()
        for tool in ("c++", "mpicxx", "python3"):
            write_command(commands, tool, "")
        write_command(commands, "mpirun", 'echo "the mpirun of conda, after $CXX"')
        return commands.parent

    def test_a_conda_environment_gives_its_compiler_python_and_mpirun(self, machine, conda):
        (machine / "has-eigen").touch()
        demo = self.demo(machine, conda=conda)
        assert demo.stdout == f"the mpirun of conda, after {conda}/bin/c++\n"
        assert f"-DPython_EXECUTABLE={conda}/bin/python3 " in (machine / "calls").read_text()

    def test_apt_is_not_asked_for_what_a_conda_environment_lacks(self, machine, conda):
        assert "Eigen was not found" in self.demo(machine, conda=conda, status=2).stderr
        (machine / "bin/cmake").unlink()
        assert "environment.yml" in self.demo(machine, conda=conda, status=2).stderr
        assert "apt-get" not in (machine / "calls").read_text()

    def test_a_conda_environment_without_a_compiler_is_ignored(self, machine, conda):
        (conda / "bin/c++").unlink()
        assert "installing with apt-get" in self.demo(machine, conda=conda).stderr

    def test_a_build_keeps_to_one_environment(self, machine, conda):
        (machine / "has-eigen").touch()
        cache = machine / "a checkout/build/CMakeCache.txt"
        cache.parent.mkdir()
        cache.write_text(f"DJIST_CONDA_PREFIX:INTERNAL={conda}\n")
        assert f"conda environment {conda}; activate" in self.demo(machine, status=2).stderr
        self.demo(machine, conda=conda)
        assert cache.exists()
        cache.write_text("DJIST_CONDA_PREFIX:INTERNAL=\n")
        self.demo(machine, conda=conda)
        assert not cache.exists()
