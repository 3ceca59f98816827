import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SURVEY_DATA = Path(__file__).parents[2] / "shared" / "data"
REAL_COMPONENTS = ("slurm", "browser")


@pytest.fixture(scope="session")
def survey_data():
    """The folder of real surveys, which their licences keep out of the repository."""
    folder = Path(os.environ.get("CULTURESWEEP_TEST_DATA", SURVEY_DATA))
    if not folder.is_dir():
        pytest.skip("the real survey files are absent; set CULTURESWEEP_TEST_DATA to their folder")
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Where SLURM and Chromium are promised, a skip of their tests is a failure."""
    report = yield
    needed = any(item.get_closest_marker(name) for name in REAL_COMPONENTS)
    if report.skipped and needed and os.environ.get("CULTURESWEEP_REQUIRE_REAL"):
        report.outcome = "failed"
        report.longrepr = f"skipped, though required: {report.longrepr}"
    return report
