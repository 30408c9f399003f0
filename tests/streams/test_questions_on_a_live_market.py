"""`check` and `position` with `--broker` answer as they do on the same events in a log."""

import json

import pytest

from tests.analysis.helpers import four_days, run, saved

pytestmark = pytest.mark.kafka


def test_a_live_market_answers_as_its_log_does_and_is_not_changed(service, tmp_path):
    log = four_days()
    log.commit("+2 07:00", "+2 20:00", end="+2 22:00")
    events, path = log.events()[:-1], tmp_path / "log.jsonl"
    log.lines = [line for line in log.lines if json.loads(line)["id"] != log.events()[-1].id]
    saved(log, path)
    service.start_worker()
    service.publish(events)
    service.table("decisions", at_least=5)
    raised = {"type": "offer_submitted", "resource": "A", "schedule": "price", "day": "2026-07-17"}
    (offer := tmp_path / "offer").write_text(
        json.dumps(raised | {"hours": [21], "curve": [[100, 40]]})
    )
    journal = len(service.messages("events"))
    for status, *words in (
        (1, "check", "--offer", offer),
        (0, "check", "--offer", offer, "--at", "2026-07-17 06:00"),
        (0, "position", "--resource", "A", "--day", "2026-07-15"),
        (0, "position", "--resource", "A", "--day", "2026-07-17"),
    ):
        live = service.run(*words, "--json", "--broker", service.settings.broker, status=status)
        assert live.stdout == run(*words, "--json", path, status=status)
    assert len(service.messages("events")) == journal
