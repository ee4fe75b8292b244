import shutil

import pytest

from driver import Mortdb
from store import sample


@pytest.fixture(scope="session")
def filled(new_location):
    """The sample catalogue on each backend, for tests that leave it as it is."""
    return Mortdb(sample.fill(new_location()))


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    Mortdb(sample.fill(folder / "mortdb.sqlite"))("export", folder / "bundle.sqlite")
    return folder / "bundle.sqlite"


@pytest.fixture
def bundle(original, tmp_path):
    """A bundle of the sample catalogue, for a test to spoil."""
    return shutil.copy(original, tmp_path / "bundle.sqlite")
