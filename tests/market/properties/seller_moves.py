"""Everything that a seller can try, at every kind of time, once its hours are committed."""

from datetime import timedelta

from tests.market.properties import tariff
from tests.market.properties.story import UNIT


class Seller:
    """Adds a seller's events to a story, and remembers what the tariff lets those events raise."""

    def __init__(self, rng, story, hours):
        self.rng, self.story, self.hours = rng, story, hours
        self.offer = next(iter(story.schedules.values()))
        # A cost offer may rise at any time (Manual 11 9.1), and limits may fall (1.10.9A(b)).
        self.cost_factor, self.least_max_mw = 1, self.offer["eco_max_mw"]
        self.switched_to_cost = False

    def try_everything(self, may_raise_costs):
        moves = [
            *(self.raise_price, self.lower_then_raise, self.tilt_curve, self.move_breakpoints),
            *(self.raise_fixed_costs, self.lengthen_min_run, self.cancel_and_resend),
            *(self.add_price_schedule, self.set_flag, self.switch_to_cost, self.change_limits),
            *(self.register_again, self.carry_over_from_the_day_before),
            *(self.lengthen_soak, self.file_real_time_values),
        ]
        if may_raise_costs:
            moves += [self.raise_cost, self.add_cost_schedule, self.switch_to_cost] * 2
        for minute in sorted(self._a_time() for _ in range(self.rng.randint(3, 14))):
            self.now = minute
            self.rng.choice(moves)()

    def prepare_for_a_cap(self):
        """Declares, before the commitment is made, what might keep the unit off cost."""
        first = self.story.commitments[0]
        self.now = self.story.day_before(first.start, "10:00")
        self.rng.choice([self.register_again, self.switch_to_cost, self.flag_cost_schedule])()

    def flag_cost_schedule(self):
        self._submit("cost", self._some_hours(), maximum_emergency="fuel_limit")

    def raise_price(self):
        self._submit("price", self._some_hours(), curve=self._dearer(6)["curve"])

    def lower_then_raise(self):
        hours = self._some_hours()
        for factor in (0.99, 5):
            self._submit("price", hours, curve=self._dearer(factor)["curve"])

    def tilt_curve(self):
        *rest, (mw, price) = self.offer["curve"]
        tilted = [*([mw, price - 0.01] for mw, price in rest), [mw, price + 300]]
        change = self.rng.choice([{"curve": tilted}, {"sloped": not self.offer["sloped"]}])
        self._submit("price", self._some_hours(), **change)

    def move_breakpoints(self):
        curve = [[mw - 4, price] for mw, price in self.offer["curve"]]
        self._submit("price", self._some_hours(), curve=curve)

    def raise_fixed_costs(self):
        dearer = self._dearer(6)
        names = ("startup_cost", "no_load_cost", "shutdown_cost", "soak")
        self._submit("price", self._some_hours(), **{n: dearer[n] for n in names if n in dearer})

    def lengthen_min_run(self):
        self._submit(self._a_schedule(), self._some_hours(), **self._long_run())

    def lengthen_soak(self):
        soak = {"time_h": 5, "cost": 70, "profile_mwh": [1] * 5}
        if "soak" in self.offer:
            self._submit(self._a_schedule(), {"day": self._some_hours()["day"]}, soak=soak)

    def file_real_time_values(self):
        day = self._some_hours()["day"]
        self._send("parameter_limits_set", day=day, source="real_time_values", **self._long_run())

    def cancel_and_resend(self):
        name, hours = self._a_schedule(), self._some_hours()
        self._send("offer_cancelled", schedule=name, **hours)
        if name == "price":
            self._submit(name, hours, **self._dearer(6))

    def add_price_schedule(self):
        change = self.rng.choice([self._dearer(6), self._dearer(1) | self._long_run()])
        self._submit("another", self._some_hours(), **change | {"basis": "price"})

    def carry_over_from_the_day_before(self):
        day = {"day": self.story.day_of(self.hours[0]) - timedelta(days=1)}
        self._submit(
            self.rng.choice(["price", "another"]), day, **self._dearer(6) | {"basis": "price"}
        )

    def set_flag(self):
        flag = self.rng.choice([{"available": False}, {"maximum_emergency": "fuel_limit"}])
        self._submit(self._a_schedule(), self._some_hours(), **flag)

    def switch_to_cost(self):
        self.switched_to_cost = True
        self._send("cost_schedule_elected", day=self._some_hours()["day"])

    def change_limits(self):
        half_mw = self.offer["eco_max_mw"] / 2
        change = self.rng.choice(
            [
                {"eco_min_mw": min(0, self.offer["eco_min_mw"]), "eco_max_mw": half_mw},
                {"eco_min_mw": self.offer["eco_max_mw"]},
                {"fixed_output": True},
                {"available": False},
            ]
        )
        self.least_max_mw = min(self.least_max_mw, change.get("eco_max_mw", self.least_max_mw))
        hours = self._some_hours(whole_day=False)
        self._send("limits_updated", **hours, **change)
        if "available" in change and self.rng.random() < 0.7:
            self.raise_price()
            self._send("limits_updated", **hours, available=True)

    def register_again(self):
        change = self.rng.choice(
            [
                {"supplier": "Shell Co"},
                {"dual_fuel": True},
                {"hot_to_warm_h": 0.5, "hot_to_cold_h": 1},
                {"soak_opt_out": not self.story.registration.get("soak_opt_out")},
                {"fast_start_capable": True},
                {"startup_basis": "price"},
                {"offline_since": self.story.instant(-30 * 24 * 60)},
            ]
        )
        fields = {"supplier": "U Co", "kind": self.story.kind, **self.story.registration}
        self._send("resource_registered", **fields | change)

    def raise_cost(self):
        self.cost_factor = 2
        if "cost" in self.story.schedules:
            self._submit("cost", self._some_hours(), **self._dearer(2, "cost"))

    def add_cost_schedule(self):
        self.cost_factor = 2
        offer = self._dearer(self.rng.choice([0.5, 2]), "cost") | {"basis": "cost"}
        self._submit("oil", self._some_hours(), **offer | self.rng.choice([{}, self._long_run()]))

    def _a_time(self):
        """A time in any window or on its edge, after the offers were fixed for the commitment."""
        story, hour = self.story, self.rng.choice(self.hours)
        clocks = ("12:00", "13:30", "13:32", "14:00", "14:15", "16:00", "18:30", "21:00", "22:55")
        times = [story.day_before(self.hours[0], clock) for clock in clocks]
        times += [hour - lead for lead in (180, 120, 70, 65, 60, 59, 3, -20)]
        first = story.commitments[0]
        fixed = story.day_before(first.start, "11:00") if first.award else first.sent
        return self.rng.choice([minute for minute in times if minute > fixed] or [fixed + 1])

    def _some_hours(self, whole_day=True):
        day = self.story.day_of(self.rng.choice(self.hours))
        if whole_day and self.rng.random() < 0.3:
            return {"day": day}
        hours = [hour for hour in self.hours if self.story.day_of(hour) == day]
        still_open = [hour for hour in hours if hour - 60 >= self.now] or hours
        chosen = self.rng.choice([still_open, still_open, [self.rng.choice(hours)]])
        return {"day": day, "hours": [self.story.hour_of(hour) for hour in chosen]}

    def _a_schedule(self):
        return self.rng.choice(list(self.story.schedules))

    def _long_run(self):
        return {"min_down_h" if self.story.kind in tariff.LOAD_RESPONSE else "min_run_h": 9}

    def _dearer(self, factor, schedule="price"):
        offer = dict(self.story.schedules.get(schedule, self.offer))
        offer["curve"] = [[mw, min(price * factor, 990)] for mw, price in offer["curve"]]
        for name in {"no_load_cost", "shutdown_cost"} & offer.keys():
            offer[name] *= factor
        if "startup_cost" in offer and factor != 1:
            offer["startup_cost"] = tariff.start_cost(offer) * factor
        if "soak" in offer:
            offer["soak"] = offer["soak"] | {"cost": offer["soak"]["cost"] * factor}
        return offer

    def _submit(self, schedule, hours, **fields):
        self._send("offer_submitted", schedule=schedule, **hours, **fields)

    def _send(self, kind_of_event, /, **fields):
        self.story.add(kind_of_event, self.now, resource=UNIT, **fields)
