"""Builds the Python package for pip, by the hooks of PEP 517 and 660: it runs CMake, and packs
the result.

CMAKE_ARGS gives CMake further options, and CMAKE_BUILD_PARALLEL_LEVEL the number of compilers.
"""

from __future__ import annotations

import base64
import hashlib
import importlib.util
import io
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ("CMakeLists.txt", "README.md", "pyproject.toml", "cmake", "include", "launch", "src")


def _field(file: str, pattern: str) -> str:
    found = re.search(pattern, (ROOT / file).read_text(encoding="utf-8"), re.MULTILINE)
    if found is None:
        raise SystemExit(f"{file} has no line like {pattern}")
    return found[1]


VERSION = _field("CMakeLists.txt", r"^project\(djist VERSION ([\d.]+)")
NAME = f"djist-{VERSION}"


def _metadata() -> bytes:
    # Python has a reader of TOML only from 3.11, and clusters often have older ones.
    def text(key: str) -> str:
        return _field("pyproject.toml", rf'^{key} = \[?"([^"]*)"\]?$')

    return (
        f"Metadata-Version: 2.1\nName: djist\nVersion: {VERSION}\nSummary: {text('description')}\n"
        f"Requires-Python: {text('requires-python')}\nRequires-Dist: {text('dependencies')}\n"
        "Description-Content-Type: text/markdown\n\n"
    ).encode() + (ROOT / text("readme")).read_bytes()


def _compilers() -> int:
    """Each may take 2 GiB."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return max(1, min(cores or 1, memory >> 31))


def _build(folder: Path) -> Path:
    """Returns the package's folder."""
    if not shutil.which("cmake"):
        raise SystemExit("djist is built by CMake, which is not on PATH; see docs/install.md")
    options = [
        "-DCMAKE_BUILD_TYPE=Release",
        "-DCMAKE_CXX_FLAGS_RELEASE=-O2 -DNDEBUG",
        "-DCMAKE_UNITY_BUILD=ON",
        "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0",
        "-DDJIST_BUILD_PYTHON=REQUIRED",
        "-DDJIST_BUILD_TESTS=OFF",
        "-DDJIST_INSTALL=OFF",
        f"-DPython_EXECUTABLE={sys.executable}",
    ]
    if shutil.which("ninja"):
        options.append("-GNinja")
    if (found := importlib.util.find_spec("pybind11")) and found.origin:
        options.append(f"-DCMAKE_INCLUDE_PATH={Path(found.origin).parent / 'include'}")
    options += shlex.split(os.environ.get("CMAKE_ARGS", ""))
    compilers = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(_compilers())
    for command in (
        ["-S", str(ROOT), "-B", str(folder), *options],
        ["--build", str(folder), "--target", "djist_engine_module", "--parallel", compilers],
    ):
        if subprocess.run(["cmake", *command], check=False).returncode != 0:
            raise SystemExit(
                "CMake could not build djist, for the reason above; see docs/install.md"
            )
    return folder / "python" / "djist"


def _platform() -> str:
    if sys.platform != "darwin":
        return re.sub(r"[-.]", "_", sysconfig.get_platform())
    # CMake builds for this system and processor, whatever Python was built for.
    version = os.environ.get("MACOSX_DEPLOYMENT_TARGET") or platform.mac_ver()[0]
    major, minor, *_ = f"{version}.0".split(".")
    # From macOS 11, pip knows no minor versions.
    return f"macosx_{major}_{minor if major == '10' else 0}_{platform.machine()}"


def _tag() -> str:
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    return f"{python}-{python}{sys.abiflags}-{_platform()}"


def _record(files: dict[str, bytes], own_name: str) -> bytes:
    lines = []
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        lines.append(f"{name},sha256={digest},{len(content)}\n")
    return "".join([*lines, f"{own_name},,\n"]).encode()


def _pack(files: dict[str, bytes], wheel_directory: str) -> str:
    info = f"{NAME}.dist-info"
    files[f"{info}/METADATA"] = _metadata()
    files[f"{info}/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: djist\nRoot-Is-Purelib: false\nTag: {_tag()}\n".encode()
    )
    files[f"{info}/RECORD"] = _record(files, f"{info}/RECORD")
    name = f"{NAME}-{_tag()}.whl"
    with zipfile.ZipFile(Path(wheel_directory) / name, "w") as wheel:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return name


def prepare_metadata_for_build_wheel(
    metadata_directory: str, config_settings: object = None
) -> str:
    """Lets pip miss a dependency before the build, rather than after it."""
    folder = Path(metadata_directory) / f"{NAME}.dist-info"
    folder.mkdir(exist_ok=True)
    (folder / "METADATA").write_bytes(_metadata())
    return folder.name


prepare_metadata_for_build_editable = prepare_metadata_for_build_wheel


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None
) -> str:
    beside_sources = ROOT if os.access(ROOT, os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="build-wheel-", dir=beside_sources) as folder:
        package = _build(Path(folder))
        files = {f"djist/{file.name}": file.read_bytes() for file in sorted(package.iterdir())}
    return _pack(files, wheel_directory)


def build_editable(
    wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None
) -> str:
    """The Python files stay in the checkout. So does the build, for the next install to update."""
    interpreter = hashlib.sha256(os.fsencode(sys.base_prefix + _tag())).hexdigest()[:8]
    (engine,) = _build(ROOT / f"build-editable-{interpreter}").glob("_engine*.so")
    files = {
        "djist.pth": os.fsencode(ROOT / "src" / "python") + b"\nimport _djist_editable\n",
        "_djist_editable/__init__.py": (ROOT / "cmake" / "wheel" / "editable.py").read_bytes(),
        f"_djist_editable/{engine.name}": engine.read_bytes(),
    }
    return _pack(files, wheel_directory)


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    name = f"{NAME}.tar.gz"
    with tarfile.open(Path(sdist_directory) / name, "w:gz", format=tarfile.PAX_FORMAT) as archive:
        for source in SOURCES:
            archive.add(
                ROOT / source,
                f"{NAME}/{source}",
                filter=lambda entry: None if "__pycache__" in entry.name else entry,
            )
        entry = tarfile.TarInfo(f"{NAME}/PKG-INFO")
        entry.size = len(_metadata())
        archive.addfile(entry, io.BytesIO(_metadata()))
    return name
