"""Makes random stories in which PJM commits a unit, and the unit does exactly as it is told."""

from datetime import date

from tests.market.properties import tariff
from tests.market.properties.story import SYSTEM_PRICES, UNIT, Commitment, Story

RULEBOOKS = ("soak-2020", "soak-2020", "fast-start-2021", "hourly-2015")
# An ordinary day, the 23-hour and the 25-hour day, and the day before each of those.
DAYS = (
    *[date(2026, 7, 15)] * 2,
    *(date(2026, 3, d) for d in (7, 8)),
    date(2026, 10, 31),
    date(2026, 11, 1),
)
SOAKING = ("steam", "combined_cycle")
THERMAL = (*SOAKING, "combustion_turbine")
GENERATORS = (*THERMAL, *THERMAL, "diesel", "nuclear", "hydro", "other")
KINDS = (*GENERATORS, *tariff.UNMETERED)
DAY_AHEAD_PLANS = ("award", "two awards", "called early", "kept on", "released early")
PLANS = (*DAY_AHEAD_PLANS, "real time", "two calls", "open", "self-scheduled")


def random_story(rng, *, kinds=KINDS, plans=PLANS, first_hour=None, at_award=False):
    """With `at_award`, PJM dispatches the unit at its awarded MW in each awarded hour."""
    kind = rng.choice(kinds)
    story = Story(
        rules=rng.choice(RULEBOOKS),
        day=rng.choice(DAYS),
        kind=kind,
        registration=_registration(rng, kind),
        schedules=_schedules(rng, kind),
        names_idle_unit=rng.random() < 0.6,
        solves_every_interval=rng.random() < 0.3,
    )
    start = 60 * (first_hour or rng.choice([1, 9, 14, 20, 21, 22, 23, 24]))
    if kind in GENERATORS and rng.random() < 0.6:
        story.offline_since = start - 60 * rng.choice([3, 4, 7, 11])
    story.commitments = [
        part for each in _plan(rng, story, rng.choice(plans), start) for part in by_day(story, each)
    ]
    _dispatch(rng, story, at_award)
    if kind not in tariff.UNMETERED or rng.random() < 0.5:
        story.follow_dispatch()
    return story


def keep_running(story):
    """The unit has been running for days when its first commitment begins."""
    start = tariff.runs(story)[0][0]
    story.offline_since = None
    story.dispatch_mw |= {
        minute: story.dispatch_mw[start] for minute in story.dispatch_mw if minute < start
    }
    story.follow_dispatch()


def by_day(story, commitment):
    """The day-ahead market clears one day at a time, so an award is cut at midnight."""
    hours = range(commitment.start + 60, commitment.end, 60)
    midnights = [hour for hour in hours if commitment.award and story.hour_of(hour) == 1]
    return cut(commitment, midnights[0]) if midnights else [commitment]


def cut(commitment, minute):
    """The same award as two that are back to back. A release goes with the part that it ends."""
    hours = (minute - commitment.start) // 60
    first = Commitment("day_ahead", commitment.start, minute, award=commitment.award[:hours])
    second = Commitment("day_ahead", minute, commitment.end, award=commitment.award[hours:])
    first.fields, second.fields = dict(commitment.fields), dict(commitment.fields)
    second.released = commitment.released
    return [first, second]


def cap(rng, story, commitment):
    """Has the unit's supplier fail the three pivotal supplier test for this commitment."""
    commitment.fields["constraint"] = "LINE"
    commitment.fields.pop("schedule", None)
    if rng.random() < 0.5:
        commitment.fields["pivotal"] = True
    else:
        fail_test(story, story.sent(commitment) - 1)


def fail_test(story, minute):
    supply = [{"resource": UNIT, "supplier": "U Co", "dfax": 0.5, "mw": 50, "cost": 30}]
    story.add("constraint_tested", minute, constraint="LINE", relief_mw=10, supply=supply)


def _registration(rng, kind):
    if kind == "emergency_load_response":
        return {"lead_time_min": rng.choice([30, 60, 120])}
    if kind not in THERMAL:
        return {}
    flags = {name: rng.random() < 0.2 for name in ("soak_opt_out", "dual_fuel")}
    return {"hot_to_warm_h": 4, "hot_to_cold_h": 8, **flags}


def _schedules(rng, kind):
    """A cost schedule, a price schedule that is dearer in every part, or both."""
    size = rng.choice([20, 100, 240])
    points = [*sorted(rng.sample([size // 4, size // 2, size * 3 // 4], rng.randint(0, 2))), size]
    eco_min_mw = rng.choice([0, size // 4, size // 2, size])
    if kind in tariff.STORAGE:
        points, eco_min_mw = [0, *points], -size
    prices = sorted(rng.choice([5, 18, 25, 42, 60, 140]) for _ in points)
    shared = {"eco_min_mw": eco_min_mw, "eco_max_mw": size, "sloped": rng.random() < 0.3}
    length = "min_down_h" if kind in tariff.LOAD_RESPONSE else "min_run_h"
    shared[length] = rng.choice([0, 0.5, 1, 1, 2])
    start, no_load = rng.choice([600, 3000, 24000]), rng.choice([0, 240, 1200])
    soak_h = rng.choice([0, 1, 2]) if kind in SOAKING else 0

    def schedule(basis, markup):
        curve = [[mw, price * markup] for mw, price in zip(points, prices, strict=True)]
        offer = {"basis": basis, "curve": curve, **shared}
        if kind in tariff.LOAD_RESPONSE:
            offer["shutdown_cost"] = start
        elif kind in THERMAL:
            by_temperature = {"hot": start, "warm": start * 1.5, "cold": start * 2}
            offer |= {"startup_cost": by_temperature, "no_load_cost": no_load}
        elif kind != "storage":
            offer |= {"startup_cost": start, "no_load_cost": no_load}
        if soak_h:
            offer["soak"] = {"time_h": soak_h, "cost": 70, "profile_mwh": [size / 5] * soak_h}
        return offer

    both = {"price": schedule("price", rng.choice([1.5, 3])), "cost": schedule("cost", 1)}
    return {name: both[name] for name in rng.choice([both, both, ["price"], ["cost"]])}


def _plan(rng, story, plan, start):
    """PJM sends every call before the first start, and no run is shorter than its minimum."""
    first_start = start
    needed = max(tariff.soak_min(story) + tariff.min_run_min(story), 30)

    def award(start, hours=None):
        hours = hours or -(-needed // 60) + rng.randint(0, 2)
        award = [[_level(rng, story), rng.choice([10, 30, 55, 200])] for _ in range(hours)]
        return Commitment("day_ahead", start, start + 60 * hours, award=award)

    def call(start, end=None, **more):
        end = end or start + needed + rng.choice([0, 0, 25, 60, 90])
        sent = first_start - rng.choice([10, 45, 200, 290])
        return Commitment("real_time", start, end, sent, **more)

    if plan in ("real time", "two calls", "open"):
        first = call(start + rng.choice([0, 0, 15, 40]), is_open=plan == "open")
        return [first, call(first.end + 60)] if plan == "two calls" else [first]
    if plan == "self-scheduled":
        return [
            Commitment(
                "real_time", start, start + needed, start - 90, fields={"self_scheduled": True}
            )
        ]
    if plan == "called early":
        return [call(start, start + 60), award(start + 60)]
    first = award(start)
    if plan == "released early":
        first = award(start, len(first.award) + 1)
        first.released = first.end - rng.choice([20, 55])
    if plan == "two awards":
        return [first, award(first.end + 60)]
    return [first, call(first.end, first.end + 75)] if plan == "kept on" else [first]


def _level(rng, story):
    """A dispatch at a limit, on a breakpoint or between them. It is never 0 MW."""
    offer = next(iter(story.schedules.values()))
    low, high = offer["eco_min_mw"], offer["eco_max_mw"]
    levels = [low, high, low + 0.3 * (high - low), *(mw for mw, _ in offer["curve"])]
    return rng.choice([mw for mw in levels if mw and mw >= low])


def _dispatch(rng, story, at_award):
    runs, awards = tariff.runs(story), tariff.awards(story)
    last = max(each.end for each in story.commitments)
    level, block = _level(rng, story), rng.randrange(len(SYSTEM_PRICES))
    for minute in range(runs[0][0] - 50, last + 50, 5):
        if rng.random() < 0.1:
            level = _level(rng, story)
        if rng.random() < 0.06:
            block = rng.choice([0, 1, 1, 2, 2, 3, 4, 5])
        mw = awards.get(minute - minute % 60, [level])[0] if at_award else level
        story.dispatch_mw[minute] = mw if any(a <= minute < b for a, b in runs) else 0
        story.system_mw[minute] = (block + 0.5) * story.system_block_mw
