"""Fixtures for the end-to-end tests, which run the built program as a user would."""

import os
from pathlib import Path

import pytest
from harness import Djist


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
