"""djist away from its checkout: installed, from the .deb, and inside another project."""

import json
import re
import shutil

import numpy as np
import pytest
from consumer_build import (
    FETCHED_PROGRAM,
    HAS_MPICH,
    build,
    build_consumer,
    build_with_fetched_djist,
)
from harness import BUILD, MPIRUN, PROGRAM, ROOT, Djist, Result
from shell import call, launcher

pytestmark = pytest.mark.slow

AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
CROWDED = {"OMPI_MCA_rmaps_base_oversubscribe": "1"}
# What tests/consumer solves on three ranks. MPICH spins as it waits, so there are few.
CONSUMERS_PROBLEM = ["--nodes", 2, "--m", 40, "--graph", "complete"]
FETCHED_MPIRUN = "mpirun.mpich" if HAS_MPICH else MPIRUN


def needs(*tools):
    return pytest.mark.skipif(not all(map(shutil.which, tools)), reason=f"needs {', '.join(tools)}")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that was moved after it was made."""
    folder = tmp_path_factory.mktemp("installed")
    call("cmake", "--install", BUILD, "--prefix", folder / "first", cwd=folder)
    return (folder / "first").rename(folder / "any prefix")


@pytest.fixture(scope="module")
def default_run(tmp_path_factory):
    return Djist(tmp_path_factory.mktemp("default")).run(10)


@pytest.fixture(scope="module")
def small_run(tmp_path_factory):
    djist = Djist(tmp_path_factory.mktemp("small"))
    djist("generate", "--out", "problem", *CONSUMERS_PROBLEM)
    return djist.run(2, "problem")


@pytest.fixture(scope="module")
def consumer(tmp_path_factory, prefix):
    return build_consumer(tmp_path_factory.mktemp("found"), f"-DCMAKE_PREFIX_PATH={prefix}")


@pytest.fixture
def fetched(tmp_path_factory):
    return build_with_fetched_djist(tmp_path_factory)


def check_consumer(folder, mpirun, small_run):
    out = call(mpirun, "-n", 3, folder / "consumer", cwd=folder, env=AS_ROOT | CROWDED).stdout
    lines = sorted(map(json.loads, out.splitlines()), key=lambda line: line["node"])
    built_in = [line for line in lines if line["algorithm"] == "dj-ist"]
    assert [line["support"] for line in built_in] == small_run.supports
    assert sum(line["total_bits"] for line in built_in) == small_run.traffic["total_bits"]

    peaks = set()
    for node in (small_run.folder.parent / "problem").glob("node-*"):
        a, y = np.load(node / "A.npy"), np.load(node / "y.npy")
        peaks.add(int(np.argmax(np.abs(a.T @ y) / np.linalg.norm(a, axis=0))))
    assert len(peaks) == 2, "each node must have something to learn from the other"
    own = [line["support"] for line in lines if line["algorithm"] == "shared-peaks"]
    assert own == [sorted(peaks)] * 2

    for unit in json.loads((folder / "compile_commands.json").read_text()):
        assert " -W" not in unit["command"], "djist's warning flags have leaked"
        if "consumer.dir" in unit["command"]:
            assert not re.search("-ffp-contract|EIGEN_DONT|-ffile-prefix", unit["command"])


def check_main_job(prefix, folder, default_run):
    call(prefix / "bin/djist-run", "run", "--out", "result", cwd=folder)
    result = Result(folder / "result")
    assert result.summary["command"][0] == str(prefix / "bin/djist")
    assert result.traffic == default_run.traffic
    assert np.array_equal(result.x, default_run.x)


def test_a_plugin_reaches_the_program_and_the_module(djist, consumer):
    plugin = consumer / "libpeaks.so"
    options = ("--plugin", plugin, "--algorithm", "shared-peaks", "--gain", 2)
    result = djist.run(3, *options, "--graph", "complete")
    assert result.traffic["payload_bits"] == 6 * 7
    assert "shared-peaks" in djist("sweep", *options, "--trials", 2).stdout
    assert "no plugin" in djist.error("run", "--plugin", BUILD / "lib/libwitness.so")

    module = pytest.importorskip("python_module").module
    assert module.load_plugin(plugin) == module.load_plugin(plugin) == ["shared-peaks"]
    own = module.solve(nodes=3, graph="complete", algorithm="shared-peaks", gain=2, log_level="off")
    assert own.traffic == result.traffic


def test_the_installed_program_runs_the_main_job(prefix, tmp_path, default_run):
    check_main_job(prefix, tmp_path, default_run)


@pytest.mark.parametrize("scheduler", ["slurm", "pbs"])
def test_installed_launchers_submit_the_installed_program(prefix, tmp_path, scheduler):
    command = [prefix / f"bin/djist-{scheduler}", "--dry-run", "run", "--out", "result"]
    assert f"'{prefix}/bin/djist' run" in call(*command, cwd=tmp_path).stdout


def test_nothing_installed_refers_to_the_checkout(prefix):
    files = [path for path in prefix.rglob("*") if not path.is_dir()]
    assert {"djist", "solve.hpp", "cluster.md", "wire_probe.so"} <= {file.name for file in files}
    for file in files:
        assert file.resolve().is_relative_to(prefix)
        content = file.read_bytes()
        for folder in (ROOT / "src", ROOT / "include", ROOT / "launch", ROOT / "cmake", BUILD):
            # A checkout in /djist must not be taken for the include/djist of any other.
            pattern = rb"(?<![\w.])" + re.escape(bytes(folder))
            assert bytes(folder) not in content or not re.search(pattern, content), file


@needs("man")
def test_the_man_page_holds_all_the_help(prefix, tmp_path):
    page = call("man", "--warnings", "-l", prefix / "share/man/man1/djist.1", cwd=tmp_path)
    assert "warning" not in page.stderr
    overview = call(PROGRAM, "--help", cwd=tmp_path).stdout
    commands = re.findall(r"^  ([a-z]+)  +[A-Z]", overview, re.MULTILINE)
    assert {"run", "generate", "check"} <= set(commands)
    for command in commands:
        for option in re.findall(r"--[a-z-]+", call(PROGRAM, command, "-h", cwd=tmp_path).stdout):
            assert option in page.stdout
    assert "--max-requeues" in page.stdout


@needs("dpkg-deb", "dpkg-shlibdeps", "file")
def test_the_deb_runs_the_main_job(tmp_path, default_run):
    libraries = re.findall(r"=> (/\S+)", call("ldd", PROGRAM, cwd=tmp_path).stdout)
    if not all(library.startswith(("/lib", "/usr/lib")) for library in libraries):
        pytest.skip("this build uses libraries that are not Debian's")
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    (package,) = tmp_path.glob("djist_*.deb")
    depends = call("dpkg-deb", "--field", package, "Depends", cwd=tmp_path).stdout
    for library in ("libc6", "libmatio", "libzip", "libspdlog", "libgomp"):
        assert library in depends
    assert re.search(r"(^|, )(openmpi-bin|mpich)\b", depends)
    assert "-dev" not in depends
    call("dpkg-deb", "-x", package, "root", cwd=tmp_path)
    check_main_job(tmp_path / "root/usr", tmp_path, default_run)


def test_a_project_finds_the_installed_library(consumer, small_run):
    check_consumer(consumer, MPIRUN, small_run)


def test_every_header_of_release_1_is_installed(prefix):
    headers = (ROOT / "tests/consumer/release_1_headers.txt").read_text().split()
    assert len(headers) == 62
    assert [header for header in headers if not (prefix / "include" / header).is_file()] == []


def test_the_installed_headers_need_only_eigen_and_mpi(prefix):
    text = "".join(file.read_text() for file in (prefix / "include/djist").rglob("*.hpp"))
    libraries = set(re.findall(r'#include [<"](\w+)[./]', text))
    assert libraries == {"djist", "Eigen", "mpi"}


def test_every_header_of_release_1_compiles_alone(consumer):
    build(consumer, "release_1_headers")
    assert len(list(consumer.glob("CMakeFiles/release_1_headers.dir/**/*.o"))) == 62


@pytest.mark.rebuild
def test_a_project_fetches_the_library(fetched, small_run):
    check_consumer(fetched, FETCHED_MPIRUN, small_run)
    assert not (fetched / "_deps/djist-build/tests").exists()
    assert "\nCMAKE_BUILD_TYPE:STRING=\n" in (fetched / "CMakeCache.txt").read_text()
    call("cmake", "--install", ".", "--prefix", "installed", cwd=fetched)
    assert not (fetched / "installed").exists()


@pytest.mark.rebuild
@pytest.mark.skipif(not HAS_MPICH, reason="needs MPICH beside the default MPI")
class TestMpich:
    @staticmethod
    def launch(fetched):
        return [*launcher("run", fetched / FETCHED_PROGRAM), "run"]

    def test_it_gives_the_same_result(self, fetched, small_run, tmp_path):
        problem = small_run.folder.parent / "problem"
        env = {"DJIST_MPIRUN": "mpirun.mpich"}
        call(*self.launch(fetched), problem, "--out", "result", cwd=tmp_path, env=env)
        result = Result(tmp_path / "result")
        assert result.summary["job"]["mpi_version"].startswith("MPICH")
        assert result.traffic == small_run.traffic
        np.testing.assert_allclose(result.x, small_run.x, rtol=0, atol=1e-9)

    @needs("mpirun.openmpi")
    def test_the_wrong_mpirun_is_explained(self, fetched, tmp_path):
        env = {"DJIST_MPIRUN": "mpirun.openmpi"}
        failed = call(*self.launch(fetched), "--nodes", 2, cwd=tmp_path, env=env, status=2)
        assert failed.stderr.count("2 separate one-rank worlds") == 1
