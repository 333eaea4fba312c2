import pytest
from hypothesis import HealthCheck, settings

from ipmflow._engines.run import Run

# No deadline: the first example of a test may have to compile.
settings.register_profile(
    "quick", max_examples=120, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture
def run():
    return Run()
