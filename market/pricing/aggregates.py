"""The hubs and zones that are defined, and which of them an interval can price."""

from collections.abc import Iterable
from datetime import datetime

from msgspec import Struct, field
from msgspec.structs import replace

from offerstream.events import AggregateDefined, Notice
from offerstream.market.pricing.bus_prices import Weights
from offerstream.market.reasons import CONTRACT, notice


class Aggregates(Struct):
    defined: dict[str, AggregateDefined] = field(default_factory=dict)
    # The names whose present definitions have had a notice that a bus has the same name.
    warned: list[str] = field(default_factory=list)

    def define(self, event: AggregateDefined) -> None:
        if event.name in self.warned:
            self.warned.remove(event.name)
        if event.weights:
            self.defined[event.name] = event
        else:
            self.defined.pop(event.name, None)

    def to_price(
        self, target: datetime, buses: Iterable[str]
    ) -> tuple[dict[str, Weights], list[Notice]]:
        """The aggregates that get a row, by name, and a notice for each that first loses its row.

        A bus keeps its name, because resources are settled at its price.
        """
        taken, notices = self.defined.keys() & buses, []
        for name in sorted(taken.difference(self.warned)):
            self.warned.append(name)
            clause = (
                f"The aggregate {name!r} has the name of a bus. Whenever a case prices that bus, "
                "the row with this name is the bus's price. Define the aggregate with another name"
            )
            event = self.defined[name]
            found = notice(target, "aggregate_name_taken", CONTRACT, clause, event=event.id)
            notices.append(replace(found, sender=event.sender))
        names = sorted(self.defined.keys() - taken)
        return {name: self.defined[name].weights for name in names}, notices
