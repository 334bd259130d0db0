import pytest
from samples import LINKS, noted, write

import fsp


@pytest.fixture
def attach(tmp_path):
    """Reads the sample links with these speeds. The warnings are left in `attach.said`."""

    def attach(speeds, links=LINKS, **options):
        source = write(tmp_path, "speeds.csv", speeds) if isinstance(speeds, str) else speeds
        network, attach.said = noted(
            fsp.read, write(tmp_path, "links.csv", links), source, **options
        )
        return network

    return attach
