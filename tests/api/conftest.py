import pytest

import fairsurge


@pytest.fixture
def in_a_study(tmp_path, monkeypatch):
    fairsurge.init(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FAIRSURGE_CLUSTER", raising=False)
