import pytest

from tests.analysis.helpers import morning, saved


@pytest.fixture
def day(tmp_path):
    return saved(morning(), tmp_path / "day.jsonl")
