"""Offers and load joined into whole Operating Days."""

from collections.abc import Iterator
from datetime import date

from offerstream.events.fields import MAX_TEXT_CHARS
from offerstream.market.calendar import DAY, day_of, hours_of, show_hours
from offerstream.replay.day_range import DayRange
from offerstream.replay.trouble import counted
from offerstream.sources.importers.pjm.load import Load
from offerstream.sources.importers.pjm.offers import OfferFiles
from offerstream.sources.reconstruction import Day, Note, Unit
from offerstream.sources.tables.table import Reading


def whole_days(offers: OfferFiles, wanted: DayRange, reading: Reading) -> list[date]:
    """The days to import. Each must have offers in all its hours."""
    days = sorted({day_of(hour) for hour in offers.hours})
    covered = sorted({*days, *offers.outside})
    for edge in (wanted.first, wanted.last):
        if edge and edge not in days:
            raise offers.set_aside.explaining(
                f"there are no offers for {edge}: they run from {covered[0]} to {covered[-1]}"
            )
    for day in days:
        if missing := set(hours_of(day)) - offers.hours:
            raise offers.set_aside.explaining(
                f"{offers.names}: no unit has an offer for {show_hours(missing)}; a download "
                "may have been cut short. Add the rest, or choose whole days with --from and --to"
            )
    if skipped := (days[-1] - days[0]).days + 1 - len(days):
        first = next(day + DAY for day in days if day + DAY not in days)
        reading.note(f"The offers skip {counted(skipped, 'day')}, beginning with {first}.")
    return days


def joined(days: list[date], offers: OfferFiles, load: Load) -> Iterator[Day]:
    load_mw = [load.on(day) for day in days]  # First, so that a gap stops a long import at once.
    recorded = 0
    for day, values in zip(days, load_mw, strict=True):
        units = [Unit(name, hourly) for name, hourly in offers.offers_on(day).items()]
        new, recorded = offers.reading.set_aside[recorded:], len(offers.reading.set_aside)
        notes = [Note("rows_set_aside", each[:MAX_TEXT_CHARS]) for each in new]
        if day in load.interpolated:
            notes.append(Note("source_note", load.interpolated[day]))
        yield Day(day, units, values, notes=notes)
