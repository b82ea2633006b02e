import os
import signal
from pathlib import Path

import pytest

from emivert.inversion.driver import Inversion


@pytest.fixture(scope="session")
def measured_data():
    """The folder that holds fresnel/ and edi/, which belong to other people and are not shipped."""
    folder = os.environ.get("EMIVERT_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("EMIVERT_TEST_DATA does not name a folder of measured data")
    return Path(folder)


@pytest.fixture(scope="session")
def configs():
    return Path(__file__).parents[1] / "configs"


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
