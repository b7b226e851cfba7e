"""What CMake finds, refuses and fetches, and what the test scripts do about skipped tests."""

import hashlib
import re
import shutil
import sys
import tarfile
from pathlib import Path

import pytest
from harness import BUILD, ROOT
from shell import LAUNCH, call, first_on_path, write_command


def configure(folder, *options, **how):
    command = ["cmake", "-S", ROOT, "-B", "build", "-DDJIST_BUILD_TESTS=OFF", *options]
    done = call(*command, cwd=folder, **how)
    return " ".join((done.stdout + done.stderr).split())


@pytest.mark.slow
def test_all_missing_libraries_are_named_at_once(tmp_path):
    hidden = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("MPI", "Eigen3", "CLI11")]
    error = configure(tmp_path, *hidden, status=1)
    for word in ("libopenmpi-dev", "libeigen3-dev", "libcli11-dev", "-DDJIST_FETCH=ON"):
        assert word in error
    assert "libspdlog-dev" not in error


def test_an_old_gcc_is_refused(tmp_path):
    old = "set(CMAKE_CXX_COMPILER_ID GNU)\nset(CMAKE_CXX_COMPILER_VERSION 10.2)\n"
    (tmp_path / "old.cmake").write_text(old)
    error = configure(tmp_path, f"-DCMAKE_PROJECT_INCLUDE={tmp_path}/old.cmake", status=1)
    assert "needs GCC 11 or later" in error


@pytest.mark.slow
def test_a_site_with_modules_eigen_5_plain_boost_and_no_pkg_config(tmp_path):
    # Eigen's own version file accepts only its major version.
    (tmp_path / "eigen").mkdir()
    (tmp_path / "eigen/Eigen3Config.cmake").write_text(
        "add_library(Eigen3::Eigen INTERFACE IMPORTED)"
    )
    (tmp_path / "eigen/Eigen3ConfigVersion.cmake").write_text(
        "set(PACKAGE_VERSION 5.0.0)\n"
        'string(COMPARE EQUAL "${PACKAGE_FIND_VERSION_MAJOR}" 5 PACKAGE_VERSION_COMPATIBLE)'
    )
    cache = (BUILD / "CMakeCache.txt").read_text()
    found = re.findall(r"^(?:Eigen3|Boost)_DIR:PATH=(.*)", cache, re.MULTILINE)
    aliases = [folder.removeprefix("/usr") for folder in found]
    options = [f"-DCMAKE_IGNORE_PATH={';'.join(found + aliases)}"]
    options += [f"-DCMAKE_PREFIX_PATH={tmp_path}/eigen"]
    options += ["-DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON"]
    module = tmp_path / "module/lib"
    module.mkdir(parents=True)
    for_linking = [f"{module}/stubs", f"{module.parent}/sysroot/lib64"]
    env = {"LIBRARY_PATH": ":".join([str(module), *for_linking])}
    said = configure(tmp_path, *options, env=env)

    assert "Building without matio" in said
    package = (tmp_path / "build/djistConfig.cmake").read_text()
    assert "find_dependency(Eigen3 5 " in package
    assert "find_dependency(Boost 1.74 MODULE " in package
    rules = (tmp_path / "build/cmake_install.cmake").read_text()
    run_path = re.search(r'bin/djist"\s+RPATH "(.*)"', rules)[1].split(":")
    assert str(module) in run_path
    assert not {*for_linking, "/usr/lib", "/lib"} & set(run_path)


class TestArchives:
    @pytest.fixture
    def archive(self, tmp_path):
        (tmp_path / "note").write_text("the source")
        (tmp_path / "archives").mkdir()
        with tarfile.open(tmp_path / "archives/my-lib3_1.2+ds.orig.tar.gz", "w:gz") as tar:
            tar.add(tmp_path / "note", "lib-1.2/note")
        for other in ("my-lib3_1.2+ds-4.debian.tar.xz", "my-lib3_1.21.tar.gz", "other-1.2.tar.gz"):
            (tmp_path / "archives" / other).touch()
        return Path(tar.name)

    @staticmethod
    def unpack(archive, version, sha256, *options, status=0):
        folder = archive.parents[1]
        (folder / "unpack.cmake").write_text(
            f"""include("{ROOT}/cmake/Archive.cmake")
            djist_unpack(root my.?lib {version} "{archive.as_uri()}" {sha256})
            file(READ ${{root}}/note note)
            message(${{note}})"""
        )
        command = ["cmake", f"-DPROJECT_BINARY_DIR={folder}", *options, "-P", "unpack.cmake"]
        return " ".join(call(*command, cwd=folder, status=status).stderr.split())

    def test_a_download_is_checked_and_can_serve_offline(self, archive, tmp_path):
        assert "SHA-256" in self.unpack(archive, "2.0", "0" * 64, status=1)
        sha256 = hashlib.sha256(archive.read_bytes()).hexdigest()
        assert self.unpack(archive, "2.0", sha256) == "the source"
        archive.unlink()
        shutil.rmtree(tmp_path / "fetched")
        offline = f"-DDJIST_ARCHIVES={archive.parent}"
        assert self.unpack(archive, "2.0", sha256, offline) == "the source"

    def test_a_folder_gives_the_pinned_version_or_an_error(self, archive):
        offline = f"-DDJIST_ARCHIVES={archive.parent}"
        assert self.unpack(archive, "1.2", "unused", offline) == "the source"
        assert "no archive of mylib 1.3" in self.unpack(archive, "1.3", "unused", offline, status=1)


@pytest.mark.parametrize(
    ("strict", "data", "reason", "status"),
    [
        ("", "", "needs a tool", 0),
        ("1", "", "needs a tool", 1),
        ("1", "", "DJIST_TEST_DATA is not set", 0),
        ("1", "/", "DJIST_TEST_DATA lacks a file", 1),
    ],
)
def test_which_skips_fail(tmp_path, strict, data, reason, status):
    env = {"DJIST_NO_SKIPS": strict, "DJIST_TEST_DATA": data, "CONDA_PREFIX": ""}
    (tmp_path / "Testing/Temporary").mkdir(parents=True)
    log = f"[ RUN      ] A.B\na.cpp:1: Skipped\n{reason}\n[  SKIPPED ] A.B (0 ms)\n"
    (tmp_path / "Testing/Temporary/LastTest.log").write_text(log)
    env |= first_on_path(write_command(tmp_path / "bin", "ctest", "").parent)
    unit = ["bash", "-c", 'source "$0" && run_unit_tests .', LAUNCH / "lib/build.sh"]
    assert "A.B" in call(*unit, cwd=tmp_path, env=env, status=status).stdout

    (tmp_path / "test_a.py").write_text(f"import pytest\ndef test_a(): pytest.skip({reason!r})")
    env |= {"PYTHONPATH": str(ROOT / "tests/e2e"), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    call(sys.executable, "-m", "pytest", "-p", "conftest", cwd=tmp_path, env=env, status=status)
