"""A generator run in another process gives what it would have given here."""

import os
import signal
import sys
from itertools import count

import psutil
import pytest

from offerstream.events import InputError
from offerstream.replay.prefetch import prefetched

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks"),
    # The test runner has threads of its own.
    pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning"),
]


def fetched(items):
    with prefetched(items) as same:
        yield from same


def test_the_items_come_in_order_from_another_process():
    items = list(fetched((os.getpid(), n, bytes(n)) for n in range(3000)))
    assert [(n, len(data)) for _, n, data in items] == [(n, n) for n in range(3000)]
    assert os.getpid() not in {pid for pid, _, _ in items}


def test_an_error_comes_after_the_items_before_it():
    def failing():
        yield from range(3)
        raise InputError("line 4")

    taken = []
    with pytest.raises(InputError, match="line 4"):
        taken.extend(fetched(failing()))
    assert taken == [0, 1, 2]


def test_a_process_that_is_killed_does_not_pass_for_the_end():
    def killed():
        yield 1
        os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(ChildProcessError, match="was stopped"):
        list(fetched(killed()))


def test_closing_early_leaves_no_process():
    with prefetched(os.getpid() for _ in count()) as items:
        pid = next(items)
        assert psutil.pid_exists(pid)
    assert not psutil.pid_exists(pid)


def test_the_items_are_made_here_if_no_process_can_be_started(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert list(fetched(iter("abc"))) == ["a", "b", "c"]
