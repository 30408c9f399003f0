import json
import random
from datetime import timedelta

import pytest

from offerstream.events import ClockTicked, ScedSolved
from offerstream.events.results import DEFAULT_TABLES, TABLES
from offerstream.replay.logs import read_logs, write_log
from tests.streams.days import simulate
from tests.streams.service import Service

pytestmark = pytest.mark.kafka


def replay_files(service, log, *options):
    out = service.folder / f"results-of-{log.stem}"
    service.run("replay", log, "--out", out, *options)
    written = TABLES if "--advance" in options else DEFAULT_TABLES
    lines = {name: (out / f"{name}.jsonl").read_bytes().splitlines() for name in written}
    return {name: lines.get(name, []) for name in TABLES}


def check_live_equals_replay(service, log, *worker_options):
    service.start_worker(*worker_options)
    service.run("publish", log)
    tables = replay_files(service, log, *{"--advance"}.intersection(worker_options))
    service.check_equals(tables)
    return tables


def test_a_simulated_day_gives_the_replays_bytes_and_so_does_its_export(service, day_log):
    tables = check_live_equals_replay(service, day_log)
    assert len(tables["intervals"]) == 288
    assert all(tables[name] for name in ("decisions", "resources", "hours", "credits"))
    tailed = service.run("tail", "intervals", "--no-follow").stdout
    assert tailed.encode().splitlines() == tables["intervals"]
    assert f"All {sum(map(len, tables.values())):,} records match" in service.run("verify").stdout
    service.run("export", "--out", exported := service.folder / "exported.jsonl")
    assert exported.read_bytes() == day_log.read_bytes()


@pytest.mark.parametrize(
    ("scenario", "mark", "shards"), [("congested", "shadow_prices", 3), ("shortage", "shortage", 1)]
)
def test_a_day_that_needs_the_pricing_run_gives_the_replays_bytes(service, scenario, mark, shards):
    write_log(simulate(30, scenario=scenario), log := service.folder / "day.jsonl")
    tables = check_live_equals_replay(service, log, f"--shards={shards}", "--advance")
    assert any(json.loads(line)[mark] for line in tables["intervals"])
    assert tables["advance_intervals"]
    assert tables["marginal_shares"]
    if scenario == "congested":
        hub = [row for row in map(json.loads, tables["hourly_prices"]) if row["bus"] == "HUB"]
        assert [(row["hour"], row["intervals"]) for row in hub] == [(n, 12) for n in range(1, 25)]


def test_the_real_day_gives_the_replays_bytes(service, shared):
    log, data = service.folder / "pjm.jsonl", shared / "data" / "pjm"
    offers, load = data / "energy_market_offers_2023-02-28.csv", data / "load_2023-02-28.csv"
    service.run("import", "pjm", offers, "--load", load, "--out", log)
    assert len(check_live_equals_replay(service, log)["intervals"]) == 288


def test_a_log_out_of_order_with_long_silences_gives_the_replays_bytes(service, morning):
    early = ClockTicked(id="early", at=morning[0].receipt - timedelta(days=400))
    late = ClockTicked(id="late", at=morning[-1].receipt + timedelta(days=5))
    cases = [event for event in morning if isinstance(event, ScedSolved)]
    random.Random(1).shuffle(cases)
    others = [event for event in morning if not isinstance(event, ScedSolved)]
    write_log([late, *cases, *others, early], log := service.folder / "shuffled.jsonl")
    tables = check_live_equals_replay(service, log)
    assert json.loads(tables["intervals"][-1])["stale"]
    assert service.table("dead_letters") == []


def test_the_local_broker_serves_a_day_across_a_restart_of_the_worker(
    local_broker, tmp_path, day_log
):
    events = list(read_logs([day_log]))
    with Service(local_broker, tmp_path) as service:
        first = service.start_worker("--session-timeout-s=3")
        service.publish(events[: len(events) // 2])
        service.table("intervals", at_least=50)
        first.stop()
        service.publish(events[len(events) // 2 :])
        service.start_worker("--session-timeout-s=3")
        tables = replay_files(service, day_log)
        service.check_equals(tables)
        assert "records match" in service.run("verify").stdout
        last = service.run("tail", "intervals", "--last=2", "--count=2").stdout
        assert last.encode().splitlines() == tables["intervals"][-2:]
