"""Fixtures for the end-to-end tests, which run the built program as a user would."""

import os
from pathlib import Path

import pytest

# Before NumPy loads: its threads would spin beside the ranks of other tests.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from harness import Djist  # noqa: E402


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that are marked slow")
    parser.addoption("--rebuild", action="store_true", help="run only the tests marked rebuild")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: installs, schedules or studies; needs --slow")
    config.addinivalue_line("markers", "rebuild: compiles all of djist again; needs --rebuild")


def pytest_collection_modifyitems(config, items):
    def is_wanted(item):
        if item.get_closest_marker("rebuild"):
            return config.getoption("--rebuild")
        return not config.getoption("--rebuild") and (
            config.getoption("--slow") or not is_slow(item)
        )

    config.hook.pytest_deselected(items=[item for item in items if not is_wanted(item)])
    items[:] = filter(is_wanted, items)
    # The longest files start first, so that parallel workers end together.
    slow_files = {item.path for item in items if is_slow(item)}
    items.sort(key=lambda item: item.path not in slow_files)


def is_slow(item):
    return item.get_closest_marker("slow") is not None


def forbid_skip(report):
    """With DJIST_NO_SKIPS, only what a variable names may be absent: apt cannot install it."""
    if not os.environ.get("DJIST_NO_SKIPS") or not report.skipped or hasattr(report, "wasxfail"):
        return
    reason = report.longrepr[-1]
    names = ("DJIST_TEST_DATA", "DJIST_MPIRUN_5")
    if not any(name in reason and not os.environ.get(name) for name in names):
        report.outcome = "failed"
        report.longrepr = f"DJIST_NO_SKIPS allows no skipped test. {reason}"


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    forbid_skip((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    forbid_skip((yield).get_result())


@pytest.fixture
def djist(tmp_path):
    """The program, running in this test's own temporary folder."""
    return Djist(tmp_path)


@pytest.fixture
def test_data():
    """The folder that holds data/ and formats/."""
    folder = os.environ.get("DJIST_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("DJIST_TEST_DATA does not name a folder of test data")
    return Path(folder)
