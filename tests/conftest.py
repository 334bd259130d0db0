import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from fsp import _core

# Networks are drawn from a seed, which shrinking cannot simplify.
common = {"deadline": None, "database": None, "phases": [Phase.explicit, Phase.generate]}
common["suppress_health_check"] = [HealthCheck.too_slow]  # which goes by the wall clock
settings.register_profile("quick", derandomize=True, max_examples=200, **common)
settings.register_profile("long", max_examples=5_000, **common)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real networks, which is not part of the project."""
    folder = os.environ.get("FSP_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FSP_DATA does not name a folder of real networks")
    return Path(folder)


@pytest.fixture(params=["portable", "avx2", "avx512"], scope="module")
def instruction_set(request):
    """Forces each vector path in turn."""
    if request.param not in _core.INSTRUCTION_SETS:
        pytest.skip(f"this processor has no {request.param}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FSP_SIMD", request.param)
        yield request.param
