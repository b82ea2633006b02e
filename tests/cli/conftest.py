import signal

import pytest

from emivert.inversion.driver import Inversion


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def signal_after(monkeypatch):
    """Have this process signalled during these iterations."""
    step = Inversion.step

    def arrange(*iterations, number=signal.SIGTERM):
        def signalled(self):
            step(self)
            if self.iteration in iterations:
                signal.raise_signal(number)

        monkeypatch.setattr(Inversion, "step", signalled)

    return arrange
