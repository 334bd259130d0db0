import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=300)
settings.register_profile("long", deadline=None, database=None, max_examples=20_000)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real networks, which is not part of the project."""
    folder = os.environ.get("FSP_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FSP_DATA does not name a folder of real networks")
    return Path(folder)
