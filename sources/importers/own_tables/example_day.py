"""A small made-up day, with a row or two in every table."""

from datetime import date, datetime, time, timedelta
from typing import TypeAlias

from offerstream.market.calendar import INTERVAL, INTERVALS_PER_HOUR

Cell: TypeAlias = str | float | bool | date | datetime
_Row: TypeAlias = dict[str, Cell]
Rows: TypeAlias = list[_Row]

_DAY = date(2026, 7, 15)
_WIND, _STEAM, _CYCLE, _PEAKER = "RIDGE_WIND", "RIVER_STEAM", "MEADOW_CC", "HARBOR_CT"
# Each hour's MW, in merit order. The wind drops from hour 13, and the peaker covers the evening.
# In hour 21 a transmission limit holds the steam unit back.
_OUTPUT_MW = {
    _WIND: [150] * 12 + [60] * 12,
    _STEAM: [400, 360, 340, 340, 380, 420, 480, 560] + [600] * 12 + [540, 600, 560, 520],
    _CYCLE: [0] * 6
    + [90, 150, 180, 220, 260, 290, 340, 360, 380, 390, 400, 400, 400, 360, 340, 200, 150, 0],
    _PEAKER: [0] * 16 + [50, 80, 60] + [0] * 5,
}


def example_tables() -> dict[str, Rows]:
    return {
        "resources": _resources(),
        "offers": _offers(),
        "limits": _limits(),
        "commitments": _commitments(),
        "telemetry": _telemetry(),
        "dispatch": _dispatch(),
        "reserves": _reserves(),
        **_evening_network(),
    }


def _at(hours: float) -> datetime:
    """Hours from the day's midnight, on the Eastern wall clock."""
    return datetime.combine(_DAY, time()) + timedelta(hours=hours)


def _resources() -> Rows:
    north: _Row = {"bus": "NORTH", "online_since": _at(-240)}
    south: _Row = {"fuel": "gas", "bus": "SOUTH"}
    cooling: _Row = {"hot_to_warm_h": 12, "hot_to_cold_h": 48}
    return [
        {"resource": _WIND, "supplier": "Ridge", "kind": "wind", "fuel": "wind", **north},
        {"resource": _STEAM, "supplier": "River", "kind": "steam", "fuel": "coal", **north},
        {"resource": _CYCLE, "supplier": "River", "kind": "combined_cycle", **south}
        | {"offline_since": _at(-2), **cooling},
        {"resource": _PEAKER, "supplier": "Harbor", "kind": "combustion_turbine", **south}
        | {"offline_since": _at(-72)},
    ]


def _offer(resource: str, basis: str, curve: list[tuple[int, int]], **terms: Cell) -> _Row:
    row: _Row = {"resource": resource, "schedule": basis, "day": _DAY, "basis": basis}
    row |= {"first_hour": "", "last_hour": "", "at": ""}
    row |= {f"{name}{slot}": "" for slot in (1, 2, 3) for name in ("mw", "price")}
    for slot, (mw, price) in enumerate(curve, 1):
        row |= {f"mw{slot}": mw, f"price{slot}": price}
    return {**row, "eco_min_mw": 0, "eco_max_mw": curve[-1][0], **terms}


def _offers() -> Rows:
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


def _commitments() -> Rows:
    called: _Row = {"at": _at(15.5), "start": _at(16), "end": _at(19)}
    return [
        {"resource": _WIND, "market": "day_ahead", "start": _at(0), "end": _at(24)},
        {"resource": _STEAM, "market": "day_ahead", "start": _at(0), "end": _at(24)},
        {"resource": _CYCLE, "market": "day_ahead", "start": _at(6), "end": _at(23)},
        {"resource": _PEAKER, "market": "real_time", **called},
    ]


def _telemetry() -> Rows:
    return [
        {"at": _at(hour), "resource": resource, "mw": output[hour]}
        for hour in range(24)
        for resource, output in _OUTPUT_MW.items()
    ]


def _dispatch() -> Rows:
    return [
        {"target": _at(hour) + step * INTERVAL}
        | {resource: output[hour] or "" for resource, output in _OUTPUT_MW.items()}
        for hour in range(24)
        for step in range(1, INTERVALS_PER_HOUR + 1)
    ]


def _limits() -> Rows:
    derated: _Row = {"first_hour": 23, "last_hour": 24, "at": _at(20), "eco_max_mw": 580}
    night: _Row = {"first_hour": 3, "last_hour": 4, "synchronized_reserve_max_mw": 250}
    return [
        {"resource": _STEAM, "day": _DAY, **derated, "note": "a derating"},
        {"resource": _STEAM, "day": _DAY, **night, "note": "it can hold reserve at night"},
    ]


def _reserves() -> Rows:
    night: _Row = {"start": _at(2), "end": _at(4)}
    return [{"product": "synchronized", "zone": "", **night, "requirement_mw": 40}]


def _evening_network() -> dict[str, Rows]:
    """From 20:00 to 21:00 the line out of the north is at its limit."""
    line: _Row = {"constraint": "NORTH_SOUTH"}
    hour: _Row = {"start": _at(20), "end": _at(21)}
    test: _Row = {"at": _at(19.75), **line, "relief_mw": 30}
    return {
        "constraints": [
            {**line, "limit_mw": 500, "note": "a row without times applies to every case"},
            {**line, **hour, "flow_mw": 500, "note": "it is monitored while it has a flow"},
        ],
        "dfax": [{**line, "bus": "NORTH", "dfax": 0.4}, {**line, "bus": "SOUTH", "dfax": -0.1}],
        "loss_factors": [{"bus": "NORTH", **hour, "loss_factor": 0.02}],
        "pivotal_tests": [
            {**test, "resource": _CYCLE, "dfax": -0.1, "mw": 40, "cost": 32},
            {**test, "resource": _PEAKER, "dfax": -0.1, "mw": 100, "cost": 55},
        ],
        "hubs": [
            {"hub": "VALLEY_HUB", "bus": "NORTH", "weight": 1},
            {"hub": "VALLEY_HUB", "bus": "SOUTH", "weight": 3},
        ],
    }
