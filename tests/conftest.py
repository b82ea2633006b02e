import os
from pathlib import Path

import pytest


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
