"""RTS-GMLC (DOE/NREL/ALLIANCE) and its published PLEXOS solutions, as logs of events."""

import csv
from datetime import UTC, datetime, timedelta

import numpy as np
from msgspec.structs import replace

from offerstream.events import Constraint, ScedSolved
from tests.market.log import Log

FIRST_TARGET = datetime(2020, 7, 5, 12, tzinfo=UTC)
_BEFORE = FIRST_TARGET - timedelta(days=3)
_THERMAL = {"CT", "CC", "STEAM", "NUCLEAR"}
# The published solution stops at breakpoints that are rounded to a tenth of a MW.
_MW_DIGITS = 1


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def target(hour):
    """Each published hour is one case. They are five minutes apart, as no offer has a ramp rate."""
    return FIRST_TARGET + timedelta(minutes=5 * hour)


def thermal_offers(folder):
    """Each thermal unit's Economic Minimum, and the blocks above it."""
    offers = {}
    for unit in rows(folder / "gen.csv"):
        if unit["Unit Type"] in _THERMAL:
            high_mw, fuel, vom = (float(unit[k]) for k in ("PMax MW", "Fuel Price $/MMBTU", "VOM"))
            shares = [unit[f"Output_pct_{point}"] for point in range(5)]
            low_mw, *points = (round(float(x) * high_mw, _MW_DIGITS) for x in shares if x != "NA")
            blocks = [
                [mw, float(unit[f"HR_incr_{point}"]) * fuel / 1000 + vom]
                for point, mw in enumerate(points, 1)
            ]
            offers[unit["GEN UID"]] = low_mw, blocks
    return offers


def _offer(log, name, kind, low_mw, blocks, bus=None):
    log.register(name, kind, _BEFORE, bus=bus or name.split("_")[0])
    log.offer(name, at=_BEFORE, curve=blocks, eco_min_mw=low_mw, eco_max_mw=blocks[-1][0])


def _thermal_log(folder):
    log, offers = Log(FIRST_TARGET.date()), thermal_offers(folder)
    for name, offer in offers.items():
        _offer(log, name, "steam", *offer)
    return log, list(offers)


def _case(log, hour, mw, **fields):
    log.read(target(hour) - timedelta(minutes=4), **mw)
    log.solve(target(hour), mw, **fields)


def without_transmission(folder):
    log, thermal = _thermal_log(folder)
    for hour, row in enumerate(rows(folder / "PLEXOS_DA_solution_generation.csv")):
        _case(log, hour, {name: float(row[name]) for name in thermal})
    return log.events()


def _dfax(folder):
    """The flow on each branch for a MW that enters at each bus and leaves at the first."""
    buses, branches = (
        [bus["Bus ID"] for bus in rows(folder / "bus.csv")],
        rows(folder / "branch.csv"),
    )
    incidence = np.array(
        [
            [(bus == each["From Bus"]) - (bus == each["To Bus"]) for bus in buses]
            for each in branches
        ]
    )
    flow = incidence / np.array([[float(each["X"])] for each in branches])
    factors = np.zeros(flow.shape)
    factors[:, 1:] = flow[:, 1:] @ np.linalg.inv((incidence.T @ flow)[1:, 1:])
    return [
        (each["UID"], float(each["Cont Rating"]), dict(zip(buses, row.tolist(), strict=True)))
        for each, row in zip(branches, factors, strict=True)
    ]


def _both_ways(name, limit_mw, dfax):
    """A limit in each direction, with no flow yet."""
    reverse = {bus: -factor for bus, factor in dfax.items()}
    return Constraint(f"{name}+", 0, limit_mw, dfax), Constraint(f"{name}-", 0, limit_mw, reverse)


def with_transmission(folder):
    """Wind and PV offer what is available at $0. The DC line is a $0 resource at each end."""
    log, thermal = _thermal_log(folder)
    wind, pv = rows(folder / "wind_available.csv"), rows(folder / "pv_available.csv")
    renewable = [name for name in (*wind[0], *pv[0]) if "_" in name]
    for name in renewable:
        _offer(log, name, "wind" if "WIND" in name else "solar", 0, [[1000, 0]])
    (link,) = rows(folder / "dc_branch.csv")
    ends, link_mw = {"DC_FROM": link["From Bus"], "DC_TO": link["To Bus"]}, float(link["MW Load"])
    for name in ends:
        _offer(log, name, "storage", -link_mw, [[link_mw, 0]], bus=name)
    limits = {
        name: _both_ways(name, limit_mw, dfax | {end: dfax[bus] for end, bus in ends.items()})
        for name, limit_mw, dfax in _dfax(folder)
    }
    published = rows(folder / "allTX_generation.csv"), rows(folder / "allTX_flow.csv"), wind, pv
    constraints = {}
    for hour, (made, flows, wind_mw, pv_mw) in enumerate(zip(*published, strict=True)):
        sent_mw = float(flows[f"{link['From Bus']}_{link['To Bus']}_1"])
        mw = {name: float(made[name]) for name in thermal + renewable}
        ranges = {name: [0, float((wind_mw | pv_mw)[name])] for name in renewable}
        _case(log, hour, mw | {"DC_FROM": -sent_mw, "DC_TO": sent_mw}, range_mw=ranges)
        constraints[target(hour)] = (
            *(
                replace(limit, flow_mw=sign * float(flows[name]))
                for name, pair in limits.items()
                for sign, limit in zip((1, -1), pair, strict=True)
            ),
            # These two make the changes at the DC line's ends cancel.
            *_both_ways("DC", 0, dict.fromkeys(ends, 1)),
        )
    # The constraints skip the JSON, in which they would be six million numbers.
    return [
        replace(each, constraints=constraints[each.target])
        if isinstance(each, ScedSolved)
        else each
        for each in log.events()
    ]
