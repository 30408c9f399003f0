"""Made-up days in which sellers and PJM do anything, in or against the rules."""

from datetime import timedelta
from random import Random

from tests.market.log import DAY, Log, when

NAMES = ("A", "B", "C")
SCHEDULES = ("price", "price-2", "cost", "cost-2")
_KINDS = (*2 * ["steam", "combustion_turbine"], "economic_load_response", "pumped_storage", "wind")
_PRICES = (-5, 10, 20, 30, 45, 60, 900, 1000, 1500, 2000, 2600)


def history(seed, actions=90):
    """From the evening before `DAY` into the next morning, with cases for some hours of it."""
    random, log = Random(seed), Log()
    for name in NAMES:
        since = random.choice(("online_since", "offline_since"))
        log.register(name, random.choice(_KINDS), dual_fuel=True, **{since: "-5 00:00"})
        _file_costs(log, random, "-1 07:00", name)
        for schedule in SCHEDULES[:: random.choice((1, 2))]:
            log.offer(name, schedule, **_terms(random))
        if random.random() < 0.5:
            start, hours = when("18:00") + random.randrange(6) * timedelta(hours=1), 3
            award = [[random.choice((0, 60, 100)), random.choice(_PRICES)] for _ in range(hours)]
            end = start + timedelta(hours=hours)
            log.commit_day_ahead(name, start, end, award=award, **_how(random))
    log.solve("18:00", dict.fromkeys(NAMES, 70))
    for minute in sorted(random.randrange(12 * 60) for _ in range(actions)):
        at = when("15:00") + timedelta(minutes=minute - random.choice((0, minute % 30)))
        random.choice(_ACTIONS)(log, random, at, random.choice(NAMES))
    log.tick("+1 03:00")
    return log


def _curve(random):
    return list(zip((50, 100), sorted(random.choices(_PRICES, k=2)), strict=True))


def _terms(random):
    return {
        "curve": _curve(random),
        "sloped": random.random() < 0.3,
        "eco_min_mw": random.choice((0, 50)),
        "min_run_h": random.choice((0, 0.5, 1, 2.2)),
        "startup_cost": random.choice((0, 900, 90000)),
        "no_load_cost": random.choice((0, 500, 50000)),
        "soak": random.choice((None, None, {"time_h": 0.25, "cost": 40, "profile_mwh": [5]})),
    }


def _how(random):
    return {
        "schedule": random.choice((None, None, *SCHEDULES)),
        "self_scheduled": random.random() < 0.2,
        "constraint": random.choice((None, "LINE")),
        "pivotal": random.choice((None, True, True, False)),
    }


def _hours(random, at):
    """A day, and hours of it that are mostly still open."""
    days, hour = divmod((at - when("00:00")) // timedelta(hours=1) + random.randrange(1, 5), 24)
    return {"day": DAY + timedelta(days=days), "hours": list(range(hour + 1, min(hour + 4, 25)))}


def _update(log, random, at, name):
    terms = _terms(random) | {"available": random.random() < 0.5}
    fields = {key: terms[key] for key in ("curve", random.choice(sorted(terms)))}
    schedule = random.choice((*SCHEDULES, "price", "price"))
    if random.random() < 0.3:
        log.offer(name, schedule, at, **fields, **_hours(random, at))
    else:
        log.update(at, name, schedule, **fields, **_hours(random, at))


def _reprice(log, random, at, name):
    """Mostly downwards, so that a committed hour takes it."""
    curve = list(zip((50, 100), sorted(random.choices(_PRICES[:4], k=2)), strict=True))
    log.update(at, name, "price", curve=curve, **_hours(random, at))


def _cancel(log, random, at, name):
    schedule = random.choice(SCHEDULES)
    log.add("offer_cancelled", at, resource=name, schedule=schedule, **_hours(random, at))


def _limit(log, random, at, name):
    limit = {random.choice(("eco_min_mw", "eco_max_mw")): random.choice((0, 40, 120))}
    limit = random.choice((limit, limit, {"available": random.random() < 0.5}))
    hours = _hours(random, at - timedelta(hours=random.choice((0, 2))))
    log.add("limits_updated", at, resource=name, **limit, **hours)


def _switch(log, random, at, name):
    log.add("cost_schedule_elected", at, resource=name, day=DAY)


def _file_costs(log, random, at, name):
    expected = {"expected_startup_cost": 1e5, "expected_no_load_cost": 1e5}
    fuel = {"hub_fuel_price": random.choice((1, 900)), "heat_input": [[50, 500], [100, 1000]]}
    log.add("cost_inputs_filed", at, resource=name, **fuel, **expected)


def _commit(log, random, at, name):
    start = at + timedelta(minutes=random.choice((0, 10, 90, 180)))
    end = random.choice((None, start + timedelta(minutes=random.choice((0, 45, 240)))))
    log.commit(at, start, name, end=end, **_how(random))


def _release(log, random, at, name):
    log.release(at, name, incurred_cost=random.choice((None, 300)))


def _read(log, random, at, name):
    log.read(at, **{name: random.choice((0, 30, 70, 100))})
    if random.random() < 0.3:  # A dropout, or a reading that comes late.
        then, late = at + timedelta(minutes=random.choice((1, 5, 6))), random.choice((0, 0, 20))
        fields = {
            "mw": {name: random.choice((-20, 0, 70))},
            "received": then + timedelta(minutes=late),
        }
        log.add("state_estimated", then, **fields)


def _fail(log, random, at, name):
    supply = [{"resource": name, "supplier": f"{name} Co", "dfax": 0.4, "mw": 20, "cost": 45}]
    log.add("constraint_tested", at, constraint="LINE", relief_mw=5, supply=supply)


def _solve(log, random, at, _):
    target = at + timedelta(minutes=random.choice((5, 10, 15)) - at.minute % 5)
    if target > when("18:00"):
        log.solve(target, {name: random.choice((0, 50, 70, 100, 110)) for name in NAMES}, at)


_ACTIONS = (
    *4 * [_update],
    *3 * [_reprice, _commit, _read],
    *(_cancel, _limit, _switch, _file_costs, _release, _fail, _solve, _solve),
)
