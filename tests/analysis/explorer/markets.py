"""Small markets whose figures can be worked out by hand."""

from tests.market.log import Log, when


def at(clock, **more):
    """A time as the views give it."""
    return int(when(clock, **more).timestamp())


def congested_hour():
    """From 10:05 to 11:00, a full line keeps WEST's $20 coal from EAST, where $50 gas runs.

    The line carries half of what WEST makes, so its shadow price is 30 / 0.5 = $60. The energy
    price is EAST's. The hub is the mean of both buses, $35. GAS offers $10 above its cost.
    """
    log = Log()
    log.register("COAL", bus="WEST", fuel="coal", supplier="Acme", online_since="-1 00:00")
    log.register("GAS", bus="EAST", fuel="gas", supplier="Bolt", online_since="-1 00:00")
    log.offer("COAL", "cost", curve=[[100, 20]])
    log.offer("GAS", "cost", curve=[[100, 40]])
    log.offer("GAS", curve=[[100, 50]])
    log.add("aggregate_defined", "09:00", name="HUB", weights={"WEST": 1, "EAST": 1})
    line = {"name": "Line 7", "flow_mw": 30, "limit_mw": 30, "dfax": {"WEST": 0.5}}
    slack = {"name": "Line 8", "flow_mw": 6, "limit_mw": 900, "dfax": {"WEST": 0.1}}
    for minutes in range(605, 661, 5):
        target = f"{minutes // 60}:{minutes % 60:02}"
        log.solve(target, {"COAL": 60, "GAS": 30}, constraints=[line, slack])
    return log


def capped_start():
    """A starts at 09:00 for Line 7: an hour of soak, two of minimum run, and capped until 13:00."""
    log = Log()
    log.register(offline_since="-1 00:00")
    log.offer(schedule="cost", soak={"time_h": 1, "profile_mwh": [20]}, min_run_h=2)
    supply = [{"resource": "A", "supplier": "A Co", "dfax": -0.5, "mw": 100, "cost": 30}]
    log.add("constraint_tested", "08:45", constraint="Line 7", relief_mw=10, supply=supply)
    log.commit("08:50", "09:00", constraint="Line 7")
    log.read("09:00", A=20)
    for minutes in range(545, 841, 5):
        log.solve(f"{minutes // 60:02}:{minutes % 60:02}", {"A": 50})
    log.release("13:00")
    return log
