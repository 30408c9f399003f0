"""A log builder for examples whose results were worked out from the tariff, on paper."""

from datetime import timedelta

from tests.market.log import DAY, Log, Results, when

SYSTEM_PRICES = (-30, 15, 30, 100, 500, 900)
LONG_AGO = "-9 00:00"


def flat(price, mw=100):
    return [[mw, price]]


class Market(Log):
    """Times are as in `Log`. Results are for the default rulebook unless `run` names another."""

    def __init__(self, day=DAY):
        super().__init__(day)
        self.has_system = False

    def running(self, name="A", mw=50, kind="steam", registration=(), **offer):
        """A unit that has run for days, with a price schedule."""
        self.register(name, kind, online_since=LONG_AGO, **dict(registration))
        self.offer(name, **offer)
        self.read("-1 09:30", **{name: mw})
        return self

    def idle(self, name="A", kind="steam", registration=(), **offer):
        """A unit that has been off for days, with a price schedule unless `schedule` is given."""
        self.register(name, kind, **{"offline_since": LONG_AGO, **dict(registration)})
        self.offer(name, **offer)
        return self

    def send(self, kind_of_event, at, resource="A", **fields):
        return self.add(kind_of_event, at, resource=resource, **{"day": self.day, **fields})

    def limits(self, at, hours, resource="A", **fields):
        return self.send("limits_updated", at, resource, hours=hours, **fields)

    def dispatch(self, start, lmp=30, reserves=(), **mw):
        """From `start` on, a system that is too large for any unit to move sets this LMP."""
        if not self.has_system:
            curve = [[10_000 * n, price] for n, price in enumerate(SYSTEM_PRICES, 1)]
            self.running("SYSTEM", 5000, curve=curve, eco_max_mw=60_000)
            self.has_system = True
        mw["SYSTEM"] = 10_000 * SYSTEM_PRICES.index(lmp) + 5000
        target = when(start, self.day) + timedelta(minutes=5)
        self.solve(target, mw, at=target - timedelta(minutes=7), reserves=reserves)

    def follow(self, start, mw, lmp=30):
        """From `start` on, A is dispatched to this MW and makes it."""
        self.dispatch(start, lmp, A=mw)
        self.read(start, A=mw)

    def failed_test(self, at, resource="A", supplier="A Co"):
        supply = [{"resource": resource, "supplier": supplier, "dfax": 0.5, "mw": 50, "cost": 30}]
        return self.add("constraint_tested", at, constraint="LINE", relief_mw=10, supply=supply)

    def run(self, rules="soak-2020"):
        """Prints the log, which pytest shows if the test fails, and replays it."""
        print(f"# offerstream replay LOG --out results --rules {rules}", *self.lines, sep="\n")
        return Outcome(self.replay(rules).tables.items(), self.day)


class Outcome(Results):
    def interval(self, target):
        return self.row("intervals", target=target)

    def credits(self, market="balancing", **where):
        """A's credits by Segment, leaving out those of $0."""
        paid = {}
        for row in self.rows("credits", resource="A", market=market, **where):
            paid[row.segment] = paid.get(row.segment, 0) + row.credit
        return {segment: credit for segment, credit in paid.items() if credit}

    def accepted(self, event):
        return self.verdict(event)[0]
