"""The manual's links lead somewhere, and the flags and files that it names exist."""

import functools
import os
import re
import subprocess

import pytest
from harness import PROGRAM, ROOT, TIMEOUT_SECONDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = ("run", "generate", "sense", "fill", "split", "check", "sweep", "report")
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")
# Of mpirun, srun, CMake, CPack, pip, venv and conda.
OTHER_PROGRAMS_FLAGS = {
    *("--oversubscribe", "--mpi", "--build", "--config", "--install", "--parallel", "--prefix"),
    *("--preset", "--target", "--no-build-isolation", "--no-deps"),
    *("--system-site-packages", "--no-capture-output"),
}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def links(page):
    """Each local link's file and anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            file, _, anchor = target.partition("#")
            yield (page.parent / file).resolve() if file else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@functools.cache
def flags_of(*command):
    done = subprocess.run(
        [PROGRAM, *command, "--help"],
        capture_output=True,
        text=True,
        timeout=TIMEOUT_SECONDS,
        check=True,
    )
    return set(FLAG.findall(done.stdout))


@functools.cache
def known_flags():
    scripts = [*ROOT.glob("launch/*.sh"), *ROOT.glob(".ci/*"), *ROOT.glob("tests/bench/*.py")]
    of_scripts = (FLAG.findall(script.read_text()) for script in scripts)
    return OTHER_PROGRAMS_FLAGS.union(flags_of(), *map(flags_of, COMMANDS), *of_scripts)


@each_page
def test_links_and_anchors_resolve(page):
    broken = [
        f"{os.path.relpath(file, ROOT)}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) <= {file for file, _ in links(PAGES[0])}


@each_page
def test_flags_exist(page):
    assert not set(FLAG.findall(page.read_text())) - known_flags()


@each_page
def test_command_lines_use_their_own_commands_flags(page):
    text = page.read_text().replace("\\\n", " ")
    for command, rest in re.findall(rf"\bdjist ({'|'.join(COMMANDS)}) ([^`\n#&|]*)", text):
        assert not set(FLAG.findall(rest)) - flags_of(command), f"djist {command} {rest}"


@each_page
def test_named_source_files_exist(page):
    pattern = r"(?<![\w/.-])(?:src|tests|launch|cmake|docs|\.ci)/[\w/.-]*\w"
    paths = re.findall(pattern, page.read_text())
    paths += [f"include/djist/{name}" for name in re.findall(r"`(\w+/\w+\.hpp)`", prose(page))]
    assert not [path for path in paths if not (ROOT / path).exists() and "LAYER" not in path]


def test_pages_that_the_code_names_exist():
    for folder in ("src", "include", "launch", "cmake", "tests/bench"):
        for file in (ROOT / folder).rglob("*.*"):
            for page in re.findall(r"\bdocs/[\w-]+\.md", file.read_text(errors="replace")):
                assert (ROOT / page).exists(), f"{file} names {page}"
