import shutil

import pytest

from tests.support.files import EXAMPLES


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, with a copy of the example files."""
    for sample in (*EXAMPLES.glob("*.csv"), *EXAMPLES.glob("*.json")):
        shutil.copy(sample, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path
