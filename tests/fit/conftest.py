import pytest

import fairsurge
from fit.queue_logs import World, spec


@pytest.fixture(scope="session")
def log():
    """Of the usual world. Tests must not change it."""
    return World().log(0)


@pytest.fixture(scope="session")
def fitted(log):
    return fairsurge.fit(spec(log))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path
