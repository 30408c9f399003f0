"""The types of plant in a made-up fleet. The figures are plausible, and describe no real unit."""

from typing import Literal, NamedTuple, TypeAlias

from offerstream.events.fields import Kind

# A value is drawn evenly from between the two.
Span: TypeAlias = tuple[float, float]
# What the plant is for: it decides how the plant is committed and how much load there is.
Duty: TypeAlias = Literal["base", "weather", "peak", "last_resort"]


class Design(NamedTuple):
    label: str
    kind: Kind
    duty: Duty
    per_thousand: int
    size_mw: Span
    minimum_share: float
    ramp_share_per_min: float
    # MMBtu/MWh at full output, and $/MMBtu; a price of None is the day's price of gas.
    heat_rate: Span = (0.0, 0.0)
    fuel_price: float | None = 0.0
    no_load_share: float = 0.0
    other_cost: Span = (0.0, 0.0)
    start_cost_per_mw: float = 0.0
    min_run_h: tuple[float, ...] = (0.0,)
    min_down_h: float = 0.0
    startup_h: float = 0.0
    # Hot, warm and cold.
    soak_h: tuple[float, float, float] | None = None
    # How likely it is to stand in the west, the centre and the east.
    zones: tuple[float, float, float] = (1, 1, 1)
    # As PJM's marginal fuel postings name it.
    fuel: str = "Natural Gas"


COMBINED_CYCLE = Design(
    "CC", "combined_cycle", "base", 170, (200, 550), 0.4, 0.04,
    heat_rate=(6.4, 8.4), fuel_price=None, no_load_share=0.14, other_cost=(1.5, 3.5),
    start_cost_per_mw=22, min_run_h=(4, 5, 6), min_down_h=3, startup_h=1.5, soak_h=(1, 1.5, 2),
)  # fmt: skip
COAL = Design(
    "COAL", "steam", "base", 70, (250, 650), 0.4, 0.02,
    heat_rate=(9.4, 11.4), fuel_price=2.2, no_load_share=0.1, other_cost=(3, 6),
    start_cost_per_mw=90, min_run_h=(12, 15), min_down_h=8, startup_h=4, soak_h=(2, 3, 4),
    zones=(6, 2, 1), fuel="Coal",
)  # fmt: skip
NUCLEAR = Design(
    "NUC", "nuclear", "base", 25, (800, 1200), 0.95, 0.002,
    heat_rate=(10.2, 10.6), fuel_price=0.7, min_run_h=(24,), min_down_h=48, startup_h=24,
    fuel="Uranium",
)  # fmt: skip
HYDRO = Design("HYDRO", "hydro", "base", 55, (10, 120), 0.0, 0.2, other_cost=(4, 34), fuel="Water")
WIND = Design(
    "WIND",
    "wind",
    "weather",
    80,
    (50, 200),
    0.0,
    0.2,
    other_cost=(-22, 0),
    zones=(6, 2, 1),
    fuel="Wind",
)
SOLAR = Design("SOLAR", "solar", "weather", 90, (10, 120), 0.0, 0.2, fuel="Solar")
FAST_TURBINE = Design(
    "CT", "combustion_turbine", "peak", 260, (25, 100), 0.6, 0.15,
    heat_rate=(9.8, 15), fuel_price=None, no_load_share=0.2, other_cost=(4, 12),
    start_cost_per_mw=14, min_run_h=(0.5, 1, 1), min_down_h=1, startup_h=0.05, zones=(1, 2, 4),
)  # fmt: skip
FRAME_TURBINE = Design(
    "FRAME", "combustion_turbine", "peak", 130, (80, 190), 0.55, 0.09,
    heat_rate=(10.2, 13.5), fuel_price=None, no_load_share=0.24, other_cost=(3, 9),
    start_cost_per_mw=40, min_run_h=(2, 2.2, 4), min_down_h=2, startup_h=0.5, zones=(1, 2, 4),
)  # fmt: skip
BATTERY = Design(
    "BATT", "storage", "last_resort", 15, (5, 40), 0.0, 1.0, other_cost=(110, 260), fuel="Battery"
)
DIESEL = Design(
    "DIESEL", "diesel", "last_resort", 50, (2, 15), 0.5, 0.5,
    heat_rate=(9.5, 12), fuel_price=19, no_load_share=0.08, other_cost=(5, 15),
    start_cost_per_mw=8, min_run_h=(1,), min_down_h=1, startup_h=0.1, fuel="Diesel",
)  # fmt: skip
LOAD_RESPONSE = Design(
    "DR", "economic_load_response", "last_resort", 30, (2, 25), 0.5, 0.5,
    other_cost=(120, 450), start_cost_per_mw=20, min_down_h=1, startup_h=0.25,
    fuel="Demand Response",
)  # fmt: skip
EMERGENCY_RESPONSE = Design(
    "EDR", "emergency_load_response", "last_resort", 9, (10, 60), 0.5, 0.5,
    other_cost=(1849, 1849), min_down_h=1, startup_h=0.25,
    fuel="Demand Response",
)  # fmt: skip

# Turbines behind a pipeline outage, whose fuel takes their offers above $1,000. Each meets
# another of the limits: verified; no cost inputs on file; a price above its cost; above $2,000.
VERIFIED = FAST_TURBINE._replace(
    label="LNG-A",
    duty="last_resort",
    per_thousand=4,
    size_mw=(20, 45),
    heat_rate=(12, 13),
    fuel_price=150,
    startup_h=0.2,
)
UNVERIFIED = VERIFIED._replace(label="LNG-B")
UNBACKED = VERIFIED._replace(label="LNG-C")
ABOVE_CEILING = VERIFIED._replace(label="LNG-D", fuel_price=290)

# A fleet begins with these, so that even a small one has a resource for each incident.
FIRST = (
    COMBINED_CYCLE, FAST_TURBINE, COMBINED_CYCLE, FAST_TURBINE, COAL, BATTERY, WIND, FAST_TURBINE,
    COMBINED_CYCLE, LOAD_RESPONSE, COAL, FAST_TURBINE, COMBINED_CYCLE, VERIFIED, UNVERIFIED,
    SOLAR, FRAME_TURBINE, COMBINED_CYCLE, FAST_TURBINE, NUCLEAR, HYDRO, UNBACKED, ABOVE_CEILING,
    FAST_TURBINE, FRAME_TURBINE, COAL, DIESEL, EMERGENCY_RESPONSE, FAST_TURBINE, FAST_TURBINE,
)  # fmt: skip
