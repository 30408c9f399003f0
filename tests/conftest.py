import os
import tempfile
from pathlib import Path

import pytest

from tests.streams import kafka

ROOT = Path(__file__).parents[1]


def pytest_report_header():
    own = "Apache Kafka" if kafka.available() else "the local broker, for want of Java and Maven"
    return f"Broker tests run on {os.environ.get('OFFERSTREAM_TEST_BROKER') or own}."


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Broker tests mostly wait, so `make test` runs them in one process and the rest in another."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group("broker" if "kafka" in item.keywords else "rest"))


def pytest_configure(config):
    """No test may touch the user's cache of snapshots. See `snapshot_cache`."""
    os.environ["OFFERSTREAM_CACHE"] = "off"
    os.environ.pop("OFFERSTREAM_CACHE_MB", None)
    # Some tests start commands without any OFFERSTREAM_ variable.
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    os.environ["XDG_CACHE_HOME"] = folder.name


@pytest.fixture
def snapshot_cache(tmp_path_factory, monkeypatch):
    """Switches the cache on, and gives the folder of its entries."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("OFFERSTREAM_CACHE", str(folder))
    return folder / "snapshots"


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and acceptance cases, which may not be redistributed."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        if os.environ.get("CI"):
            pytest.fail("CI needs the outside data in ../shared")
        pytest.skip("the outside data in ../shared is absent")
    return folder
