import shutil
from pathlib import Path

import pytest

from fairsurge import SpecError
from fairsurge._spec import load
from support import published


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write files into a working folder that starts with published.yaml."""
    shutil.copy(Path(__file__).parents[2] / "sweeps" / "published.yaml", tmp_path)
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        path = Path(name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


@pytest.fixture
def refusal():
    """The message with which a spec is refused."""

    def refusal(source, *overrides):
        with pytest.raises(SpecError) as caught:
            load(source, overrides)
        return str(caught.value)

    return refusal


@pytest.fixture
def logged(write):
    """A spec with these logs, and no key that they give. Each log is (content, its other keys)."""

    def logged(model=(), demand=(), **logs):
        entries = {}
        for name, (content, keys) in logs.items():
            file = write(f"{name}.log", content) if isinstance(content, str | bytes) else content
            entries[name] = {"file": file, "time": "t"} | keys
        given = dict.fromkeys(["horizon", "R0", "q0", "K_U", "burst_start", "burst_end"])
        demand = {"logs": entries, **dict(demand)}
        return {"model": published(**given | dict(model), demand=demand)}

    return logged
