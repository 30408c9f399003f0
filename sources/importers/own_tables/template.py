"""A small made-up day as five tables, to copy and fill with one's own."""

import csv
import io
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import TypeAlias

from offerstream.events import InputError
from offerstream.market.calendar import INTERVAL, INTERVALS_PER_HOUR

_Value: TypeAlias = str | float | bool | date | datetime
_Row: TypeAlias = dict[str, _Value]
_Rows: TypeAlias = list[_Row]

WORKBOOK = "tables.xlsx"
_DAY = date(2026, 7, 15)
_WIND, _STEAM, _CYCLE, _PEAKER = "RIDGE_WIND", "RIVER_STEAM", "MEADOW_CC", "HARBOR_CT"
# Each hour's MW, in merit order. The wind drops from hour 13, and the peaker covers the evening.
_OUTPUT_MW = {
    _WIND: [150] * 12 + [60] * 12,
    _STEAM: [400, 360, 340, 340, 380, 420, 480, 560] + [600] * 14 + [560, 520],
    _CYCLE: [0] * 6
    + [90, 150, 180, 220, 260, 290, 340, 360, 380, 390, 400, 400, 400, 360, 280, 200, 150, 0],
    _PEAKER: [0] * 16 + [50, 80, 60] + [0] * 5,
}


def write_template(folder: Path, *, excel: bool) -> list[Path]:
    """Writes the example, or nothing if the folder has a table of that name in either format."""
    tables = {
        "resources": _resources(),
        "offers": _offers(),
        "commitments": _commitments(),
        "telemetry": _telemetry(),
        "dispatch": _dispatch(),
    }
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a folder is wanted")
    folder.mkdir(parents=True, exist_ok=True)
    for path in sorted(folder.iterdir()):
        if path.name.lower() == WORKBOOK or path.name.lower().split(".")[0] in tables:
            raise InputError(f"{path} is already there, so nothing was written: use a new folder")
    if excel:
        files = {folder / WORKBOOK: _workbook(tables)}
    else:
        files = {folder / f"{name}.csv": _csv(rows) for name, rows in tables.items()}
    for path, content in files.items():
        with path.open("xb") as file:
            file.write(content)
    return list(files)


def _at(hours: float) -> datetime:
    """Hours from the day's midnight, on the Eastern wall clock."""
    return datetime.combine(_DAY, time()) + timedelta(hours=hours)


def _resources() -> _Rows:
    cooling: _Row = {"hot_to_warm_h": 12, "hot_to_cold_h": 48}
    return [
        {"resource": _WIND, "supplier": "Ridge", "kind": "wind", "online_since": _at(-240)},
        {"resource": _STEAM, "supplier": "River", "kind": "steam", "online_since": _at(-240)},
        {"resource": _CYCLE, "supplier": "River", "kind": "combined_cycle"}
        | {"offline_since": _at(-2), **cooling},
        {"resource": _PEAKER, "supplier": "Harbor", "kind": "combustion_turbine"}
        | {"offline_since": _at(-72)},
    ]


def _offer(resource: str, basis: str, curve: list[tuple[int, int]], **terms: _Value) -> _Row:
    row: _Row = {"resource": resource, "schedule": basis, "day": _DAY, "basis": basis}
    row |= {"first_hour": "", "last_hour": "", "at": ""}
    row |= {f"{name}{slot}": "" for slot in (1, 2, 3) for name in ("mw", "price")}
    for slot, (mw, price) in enumerate(curve, 1):
        row |= {f"mw{slot}": mw, f"price{slot}": price}
    return {**row, "eco_min_mw": 0, "eco_max_mw": curve[-1][0], **terms}


def _offers() -> _Rows:
    peaker: _Row = {"eco_min_mw": 40, "min_run_h": 1, "startup_cost": 1200}
    update: _Row = {"resource": _WIND, "schedule": "price", "day": _DAY}
    update |= {"first_hour": 13, "last_hour": 24}
    return [
        _offer(_WIND, "price", [(150, 0)], note="a daily offer stays in effect on later days"),
        {**update, "at": _at(9), "eco_max_mw": 60, "note": "blank cells keep their values"},
        _offer(
            _STEAM,
            "price",
            [(300, 18), (600, 27)],
            sloped=True,
            eco_min_mw=300,
            no_load_cost=900,
            min_run_h=24,
            startup_cost=30000,
        ),
        _offer(
            _CYCLE,
            "price",
            [(250, 31), (350, 34), (400, 39)],
            eco_min_mw=150,
            no_load_cost=600,
            min_run_h=6,
            startup_cost_hot=8000,
            startup_cost_warm=11000,
            startup_cost_cold=15000,
            soak_time_h=1,
            soak_cost=40,
            soak_profile_mwh=90,
        ),
        _offer(_PEAKER, "price", [(100, 62)], no_load_cost=500, **peaker),
        _offer(_PEAKER, "cost", [(100, 55)], no_load_cost=500, **peaker),
    ]


def _commitments() -> _Rows:
    called: _Row = {"at": _at(15.5), "start": _at(16), "end": _at(19)}
    return [
        {"resource": _WIND, "market": "day_ahead", "start": _at(0), "end": _at(24)},
        {"resource": _STEAM, "market": "day_ahead", "start": _at(0), "end": _at(24)},
        {"resource": _CYCLE, "market": "day_ahead", "start": _at(6), "end": _at(23)},
        {"resource": _PEAKER, "market": "real_time", **called},
    ]


def _telemetry() -> _Rows:
    return [
        {"at": _at(hour), "resource": resource, "mw": output[hour]}
        for hour in range(24)
        for resource, output in _OUTPUT_MW.items()
    ]


def _dispatch() -> _Rows:
    return [
        {"target": _at(hour) + step * INTERVAL}
        | {resource: output[hour] or "" for resource, output in _OUTPUT_MW.items()}
        for hour in range(24)
        for step in range(1, INTERVALS_PER_HOUR + 1)
    ]


def _grid(rows: _Rows) -> list[list[_Value]]:
    headings = sorted(dict.fromkeys(name for row in rows for name in row), key="note".__eq__)
    return [[*headings], *([row.get(name, "") for name in headings] for row in rows)]


def _csv(rows: _Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else value for value in row]
        for row in _grid(rows)
    )
    return text.getvalue().encode()


def _workbook(tables: dict[str, _Rows]) -> bytes:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in _grid(rows):
            sheet.append([None if value == "" else value for value in row])
        sheet.freeze_panes = "B2"
        for heading, *cells in sheet.columns:
            heading.font = Font(bold=True)
            column = sheet.column_dimensions[heading.column_letter]
            column.width = 3 + max(len(str(cell.value or "")) for cell in (heading, *cells))
            if heading.value in ("resource", "supplier", "schedule"):
                for each in (column, *cells):
                    each.number_format = "@"  # Text, so that Excel leaves 007 as typed.
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
