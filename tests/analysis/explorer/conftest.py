from contextlib import ExitStack
from itertools import count

import pytest

from tests.analysis.explorer.servers import serving_log
from tests.analysis.helpers import saved


@pytest.fixture
def serve(tmp_path):
    """Serves a `Log` until the test ends, and gives a client for it."""
    numbers = count()
    with ExitStack() as stack:
        yield lambda log, token=None: stack.enter_context(
            serving_log(saved(log, tmp_path / f"<i>log{next(numbers)}.jsonl"), token)
        )
