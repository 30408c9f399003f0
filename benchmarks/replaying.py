"""Replay of PJM's real offers, and replay beside the least that reading and writing can cost."""

import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import median

import msgspec

from benchmarks.bench import Bench, check
from benchmarks.replays import replay, results_folder, typical_replay
from benchmarks.table import Row, duration, figure
from offerstream.events import Event
from offerstream.events.results import DEFAULT_TABLES, TABLES

_BATCH_ROWS = 1000


def real_day(bench: Bench) -> Iterator[Row]:
    offers = bench.data_file("pjm/energy_market_offers_2023-02-28.csv")
    load = bench.data_file("pjm/load_2023-02-28.csv")
    log = bench.log("pjm", "import", "pjm", offers, "--load", load)
    yield Row("Replay PJM's real offers of 2023-02-28", str(typical_replay(bench, log)))


def floor(bench: Bench) -> Iterator[Row]:
    log = bench.simulated_log(bench.resources)
    runs = [
        (replay(bench, log).seconds, _decoding_s(log) + _encoding_s(bench))
        for _ in range(bench.runs)
    ]
    replay_s, floor_s = map(median, zip(*runs, strict=True))
    yield Row(
        f"Replay a day of {bench.resources:,} resources, against its floor",
        duration(replay_s),
        f"msgspec alone: {duration(floor_s)}",
        f"{figure(replay_s / floor_s)} times as long",
    )


def _decoding_s(log: Path) -> float:
    decode = msgspec.json.Decoder(Event).decode
    began = time.perf_counter()
    with log.open("rb") as file:
        for line in file:
            decode(line)
    return time.perf_counter() - began


def _encoding_s(bench: Bench) -> float:
    """To encode and write the latest replay's records. Reading them back is not timed."""
    encode_lines, seconds = msgspec.json.Encoder().encode_lines, 0.0
    for name in DEFAULT_TABLES:
        decode_lines = msgspec.json.Decoder(TABLES[name].record).decode_lines
        original, copy = results_folder(bench) / f"{name}.jsonl", bench.scratch / "floor.jsonl"
        with original.open("rb") as source, copy.open("wb") as file:
            while batch := b"".join(islice(source, _BATCH_ROWS)):
                records = decode_lines(batch)
                began = time.perf_counter()
                file.write(encoded := encode_lines(records))
                seconds += time.perf_counter() - began
                check(encoded == batch, f"the floor wrote other bytes for {name}")
    return seconds
