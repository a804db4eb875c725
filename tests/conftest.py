import importlib
import os
import pkgutil
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

pytest_plugins = ["tests.bluez", "tests.broker"]

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Where no zone is given, this machine's decides when days end.
os.environ["TZ"] = "UTC"
time.tzset()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_collection_finish(session):
    """Import the whole product, so that a test's examples do not depend on what ran before it.

    Hypothesis also draws from the constants in whichever of our modules have been imported.
    """
    if any(is_hypothesis_test(item.obj) for item in session.items):
        for name in ("devices", "models", "streamer"):
            for module in pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}."):
                importlib.import_module(module.name)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings beside the checkout; tests that need it skip without it."""
    if not SHARED_DATA.is_dir():
        pytest.skip("no ../shared/data beside the checkout")
    return SHARED_DATA
