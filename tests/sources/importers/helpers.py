"""Made-up files in PJM's formats, and the command run in this process."""

import csv
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from typer.testing import CliRunner

from offerstream.cli.main import app

EASTERN = ZoneInfo("America/New_York")
DAY = date(2026, 2, 18)


def run(*arguments):
    """The command's result. Bad input is raised as the `InputError` that `main` would print."""
    result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def starts(day=DAY, minutes=60):
    first, last = (
        datetime(each.year, each.month, each.day, tzinfo=EASTERN).astimezone(UTC)
        for each in (day, day + timedelta(days=1))
    )
    step = timedelta(minutes=minutes)
    return [first + index * step for index in range((last - first) // step)]


def data_miner_time(moment):
    return f"{moment.month}/{moment.day}/{moment.year} {int(f'{moment:%I}')}:{moment:%M:%S %p}"


def stamps(start, prefix=""):
    return {
        f"{prefix}datetime_beginning_utc": data_miner_time(start),
        f"{prefix}datetime_beginning_ept": data_miner_time(start.astimezone(EASTERN)),
    }


def offer_row(start, unit, curve, slots=10, **cells):
    points = [*curve, *[("", "")] * slots][:slots]
    return {
        **stamps(start, "bid_"),
        "unit_code": unit,
        "bid_slope_flag": "True",
        **{f"mw{slot}": point[0] for slot, point in enumerate(points, 1)},
        **{f"bid{slot}": point[1] for slot, point in enumerate(points, 1)},
        "no_load_cost": "100.50",
        "cold_start_cost": 3000,
        "inter_start_cost": 2000,
        "hot_start_cost": 1000,
        "max_daily_starts": 2,
        "min_runtime": 2,
        "avg_ecomax": max((point[0] or 0 for point in curve), default=0),
        "avg_ecomin": 10,
        **cells,
    }


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, dict.fromkeys(name for row in rows for name in row))
        writer.writeheader()
        writer.writerows(rows)
    return path


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
