"""Each test has a folder of its own, and can be sent Ctrl-C."""

import signal
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def _hears_ctrl_c() -> None:
    """Undo what a shell does to a background job, whose endless runs would ignore SIGINT."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
