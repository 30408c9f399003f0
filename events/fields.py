"""The scalar types that events are made of, with the limits that the decoder holds them to."""

from datetime import datetime
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta

FORMAT_VERSION = 1
MAX_EVENT_BYTES = 16 * 2**20
MAX_FLEET = 100_000
MAX_LIST = 1_000
MAX_CONSTRAINTS = 10_000
MAX_NAME_CHARS = 200
MAX_TEXT_CHARS = 2_000
MAX_SETTING_DEPTH = 4
# The longest that still fits in a Kafka topic's name, after a prefix.
MAX_SENDER_CHARS = 100
OPERATOR = "operator"
MAX_MW, MAX_DOLLARS, MAX_COUNT = 1e7, 1e9, 1_000_000
# MW that differ by no more than this are the same.
MW_TOLERANCE = 1e-6
FIRST_YEAR, LAST_YEAR = 1990, 2199

Name: TypeAlias = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_CHARS)]
Text: TypeAlias = Annotated[str, Meta(max_length=MAX_TEXT_CHARS)]
# In Python `$` also matches before a final line break, which the look-ahead rules out.
SENDER_PATTERN = r"^[A-Za-z0-9_-]+$(?!\n)"
Sender: TypeAlias = Annotated[str, Meta(pattern=SENDER_PATTERN, max_length=MAX_SENDER_CHARS)]
Time: TypeAlias = Annotated[datetime, Meta(tz=True)]
Mw: TypeAlias = Annotated[float, Meta(ge=-MAX_MW, le=MAX_MW)]
Money: TypeAlias = Annotated[float, Meta(ge=-MAX_DOLLARS, le=MAX_DOLLARS)]
Quantity: TypeAlias = Annotated[float, Meta(ge=0, le=1e9)]
Hours: TypeAlias = Annotated[float, Meta(ge=-1e5, le=1e5)]
Duration: TypeAlias = Annotated[float, Meta(ge=0, le=1e4)]
Count: TypeAlias = Annotated[int, Meta(ge=0, le=MAX_COUNT)]
Dfax: TypeAlias = Annotated[float, Meta(ge=-10, le=10)]
LossFactor: TypeAlias = Annotated[float, Meta(ge=-0.9, le=0.9)]
HourNumbers: TypeAlias = Annotated[
    tuple[Annotated[int, Meta(ge=-1_000, le=1_000)], ...], Meta(max_length=MAX_LIST)
]
Curve: TypeAlias = Annotated[tuple[tuple[Mw, Money], ...], Meta(max_length=MAX_LIST)]
FleetMw: TypeAlias = Annotated[dict[Name, Mw], Meta(max_length=MAX_FLEET)]

Basis: TypeAlias = Literal["price", "cost"]
MarketName: TypeAlias = Literal["day_ahead", "real_time"]
Temperature: TypeAlias = Literal["hot", "warm", "cold"]
Phase: TypeAlias = Literal["offline", "soaking", "min_run", "running"]
Product: TypeAlias = Literal["synchronized", "primary", "thirty_minute"]
Origin: TypeAlias = Literal["published", "reconstructed", "simulated"]
Kind: TypeAlias = Literal[
    "combustion_turbine",
    "diesel",
    "combined_cycle",
    "steam",
    "nuclear",
    "hydro",
    "pumped_storage",
    "storage",
    "wind",
    "solar",
    "other",
    "economic_load_response",
    "emergency_load_response",
]
# The rows of the Parameter Limited Schedule Matrix, 6.6(d).
UnitClass: TypeAlias = Literal[
    "small_ct",
    "medium_ct",
    "medium_large_ct",
    "large_ct",
    "combined_cycle",
    "oil_gas_steam_pre_1985",
    "oil_gas_steam_post_1985",
    "subcritical_coal",
    "supercritical_coal",
]
# The only grounds for a Maximum Emergency offer, 1.10.1A(d).
EmergencyGround: TypeAlias = Literal[
    "environmental_limit", "fuel_limit", "temporary_condition", "temporary_addition"
]
# Actions first, then the alerts and warnings that only inform, 2.5.1(c) and (d).
Procedure: TypeAlias = Literal[
    "voltage_reduction",
    "manual_load_dump",
    "maximum_generation",
    "maximum_generation_alert",
    "primary_reserve_alert",
    "voltage_reduction_alert",
    "primary_reserve_warning",
    "voltage_reduction_warning",
    "manual_load_dump_warning",
]
# What an importer or a reconstruction could not do.
NoteCode: TypeAlias = Literal[
    "load_not_met", "load_exceeded", "fleet_partial", "rows_set_aside", "source_note"
]

TEMPERATURES: tuple[Temperature, ...] = ("hot", "warm", "cold")
