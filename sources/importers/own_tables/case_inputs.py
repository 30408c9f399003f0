"""Adds the constraints, loss factors and reserve requirements of their tables to each case."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, cast

from msgspec.structs import replace

from offerstream.events import (
    Constraint,
    InputError,
    ReserveRequirement,
    ScedSolved,
    decode_event,
    encode_event,
)
from offerstream.events.fields import Product
from offerstream.market.calendar import show_time
from offerstream.sources.importers.feeds import listed
from offerstream.sources.importers.own_tables import case_tables
from offerstream.sources.importers.own_tables.building import (
    digest,
)
from offerstream.sources.importers.own_tables.buses import Buses
from offerstream.sources.importers.own_tables.case_values import CaseValues, Given, Key
from offerstream.sources.importers.own_tables.context import Context
from offerstream.sources.importers.own_tables.dispatch import Case
from offerstream.sources.tables.errors import RowError
from offerstream.sources.tables.table import Table

CASE_TABLES = ("constraints", "dfax", "loss_factors", "reserves")


class CaseInputs:
    def __init__(
        self,
        tables: Mapping[str, Table],
        context: Context,
        cases: Sequence[Case],
        buses: Buses,
        zones: Collection[str],
    ) -> None:
        self._context = context
        self._values: dict[str, CaseValues] = {}
        errors_before = context.errors.count
        for name in filter(tables.__contains__, CASE_TABLES):
            table = tables[name]
            values = self._values[name] = CaseValues(table, context, cases)
            with context.errors.caught():
                if name == "constraints":
                    case_tables.read_constraints(table, context, values)
                elif name == "reserves":
                    case_tables.read_reserves(table, context, values, zones)
                else:
                    case_tables.read_factors(table, context, values, buses)
            values.note_unused()
        # A row with an error would otherwise be reported again, as a missing limit or dfax.
        self._is_complete = (
            context.errors.count == errors_before and "dfax" not in context.unreadable
        )
        self._monitored: set[str] = set()
        self._named: set[str] = set()
        self._reported: set[str] = set()

    def added_to(self, cases: Iterable[ScedSolved]) -> Iterator[ScedSolved]:
        yield from self._context.errors.each(cases, self._completed) if self._values else cases
        if unused := sorted(self._named - self._monitored):
            self._context.reading.note(
                f"These constraints have no `flow_mw` in any case, and are not monitored: "
                f"{listed(unused)}."
            )

    def _completed(self, case: ScedSolved) -> ScedSolved:
        constraints, dfax, losses, reserves = (self._of(name, case) for name in CASE_TABLES)
        added: dict[str, Any] = {
            "constraints": tuple(self._constraints(constraints, dfax, case)),
            "loss_factors": {bus: each.value for (_, bus), each in sorted(losses.items())},
            "reserves": tuple(
                ReserveRequirement(cast(Product, product), each.value, zone or None)
                for (product, zone), each in sorted(reserves.items())
            ),
        }
        if not any(added.values()):
            return case
        case = replace(case, id=f"case:{digest((case.id, added))}", **added)
        try:
            decode_event(encode_event(case))  # Holds it to the limits on an event's size.
        except InputError as error:
            raise RowError(f"case {case.case!r} is too large: {error}", "size") from None
        return case

    def _of(self, table: str, case: ScedSolved) -> dict[Key, Given]:
        return self._values[table].of_case(case.case, case.target) if table in self._values else {}

    def _constraints(
        self, terms: dict[Key, Given], factors: dict[Key, Given], case: ScedSolved
    ) -> Iterator[Constraint]:
        """A case monitors the constraints that have a flow in it."""
        dfax: defaultdict[str, dict[str, float]] = defaultdict(dict)
        for (name, bus), each in sorted(factors.items()):
            dfax[name][bus] = each.value
        self._named.update(dfax, (name for name, _ in terms))
        for (name, column), flow in sorted(terms.items()):
            if column != "flow_mw":
                continue
            self._monitored.add(name)
            limit, penalty = terms.get((name, "limit_mw")), terms.get((name, "penalty"))
            if limit and name in dfax:
                yield Constraint(
                    name=name,
                    flow_mw=flow.value,
                    limit_mw=limit.value,
                    dfax=dfax[name],
                    penalty=penalty.value if penalty else None,
                )
            elif self._is_complete and name not in self._reported:
                self._reported.add(name)
                lacks = "row in the table of dfax" if limit else "`limit_mw`"
                cause = (
                    f"{name!r} has a flow at {show_time(case.target)}, but no {lacks} applies then"
                )
                self._context.errors.add(self._values["constraints"].error(flow.row_number, cause))
