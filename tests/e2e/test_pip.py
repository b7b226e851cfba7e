"""pip installs the Python module into a new virtual environment, without an index."""

import platform
import re
import runpy
import shlex
import shutil
import sys

import pytest
from consumer_build import BUILD_SECONDS, make_repository
from harness import BUILD, PROGRAM, ROOT
from packaging.tags import mac_platforms
from python_module import run_script
from shell import call, first_on_path, write_command

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("git"), reason="needs git")]


@pytest.fixture
def python(tmp_path):
    pytest.importorskip("ensurepip")
    call(sys.executable, "-m", "venv", "--system-site-packages", "env", cwd=tmp_path)
    return tmp_path / "env/bin/python"


def pip(python, *arguments, folder):
    """It builds as the tests' own build was made, so that a compiler cache serves."""
    cache = (BUILD / "CMakeCache.txt").read_text()
    options = re.findall(r"^(?:DJIST_STRICT|CMAKE_CXX_COMPILER_LAUNCHER):.*", cache, re.MULTILINE)
    env = {"CMAKE_ARGS": " ".join(f"-D{option}" for option in options), "PIP_NO_INDEX": "1"}
    env |= {"CCACHE_BASEDIR": str(folder), "TMPDIR": str(folder)}
    command = ["nice", "-n", 19, python, "-m", "pip", *arguments]
    call(*command, cwd=folder, env=env, timeout=BUILD_SECONDS)


def check_installed(python, folder):
    """Runs the README's examples, with the sources gone."""
    pytest.importorskip("mpi4py")
    shutil.rmtree(folder / "source")
    how = {"python": python, "env": {"PYTHONPATH": ""}}
    script = "import djist, importlib.metadata as m; print(djist.__file__, m.version('djist'))"
    file, version = run_script(folder, script, **how).stdout.split()
    assert file.startswith(str(folder / "env"))
    assert call(PROGRAM, "--version", cwd=folder).stdout.split() == ["djist", version]
    section = (ROOT / "README.md").read_text().split("\n## Python\n")[1]
    alone, ranks = re.findall(r"```python\n(.*?)```", section, re.DOTALL)[:2]
    count = int(re.search(r"mpirun .*-n (\d+)", section)[1])
    assert "comm=" in ranks and "comm=" not in alone
    printed = run_script(folder, alone, **how).stdout
    assert re.fullmatch(r"\[[\d ]+\] \d+\n", printed)
    assert run_script(folder, ranks, ranks=count, **how).stdout == printed


def test_from_a_wheel_built_in_the_checkout(python, tmp_path):
    source = make_repository(tmp_path / "source")
    pip(python, "wheel", "--no-deps", source, folder=tmp_path)
    assert not list(source.glob("build*"))
    (wheel,) = tmp_path.glob("djist-*.whl")
    pip(python, "install", wheel, folder=tmp_path)
    check_installed(python, tmp_path)


def test_from_a_git_url(python, tmp_path):
    source = make_repository(tmp_path / "source")
    pip(python, "install", f"git+{source.as_uri()}", folder=tmp_path)
    check_installed(python, tmp_path)


def test_an_editable_install_follows_the_checkout(python, tmp_path):
    """The other tests compile. Here a stand-in for CMake hands over the engine that is built."""
    source = make_repository(tmp_path / "source")
    built = shlex.quote(str(BUILD / "python"))
    cmake = f'[[ $1 != --build ]] || {{ mkdir -p "$2" && cp -r {built} "$2"; }}'
    env = first_on_path(write_command(tmp_path / "bin", "cmake", cmake).parent)
    call(python, "-m", "pip", "install", "--no-index", "-e", source, cwd=tmp_path, env=env)
    (build,) = source.glob("build-editable-*")
    shutil.rmtree(build)

    (source / "src/python/djist/added.py").write_text("WORD = 'edited'")
    script = "import djist.added; djist.solve(djist.generate()); print(djist.added.WORD)"
    assert run_script(tmp_path, script, python=python, env={"PYTHONPATH": ""}).stdout == "edited\n"
    script = "import djist; print(djist._engine.__file__)"
    assert run_script(tmp_path, script, python=python).stdout.startswith(str(BUILD))

    call(python, "-m", "pip", "uninstall", "--yes", "djist", cwd=tmp_path)
    assert not list((tmp_path / "env").glob("lib/*/site-packages/*djist*"))
    assert (source / "src/python/djist/__init__.py").exists()


@pytest.mark.parametrize(
    ("system", "target", "machine", "expected"),
    [
        ((14, 5), "", "arm64", "macosx_14_0_arm64"),
        ((14, 5), "13.3", "x86_64", "macosx_13_0_x86_64"),
        ((14, 5), "12", "arm64", "macosx_12_0_arm64"),
        ((10, 15), "", "x86_64", "macosx_10_15_x86_64"),
    ],
)
def test_pip_accepts_the_tag_for_macos(monkeypatch, system, target, machine, expected):
    backend = runpy.run_path(str(ROOT / "cmake/wheel/backend.py"))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(platform, "mac_ver", lambda: (f"{system[0]}.{system[1]}.1", (), machine))
        patch.setattr(platform, "machine", lambda: machine)
        patch.setenv("MACOSX_DEPLOYMENT_TARGET", target)
        tag = backend["_tag"]()
    assert tag.endswith(f"-{expected}")
    assert expected in mac_platforms(system, machine)
