"""An explanation as labelled paragraphs. Event ids are in square brackets."""

from collections.abc import Iterable, Iterator

from offerstream.analysis.explain import clock_text, facts, price_text, resource_text
from offerstream.analysis.offer_text import Paragraph
from offerstream.analysis.target_times import show_target
from offerstream.market.amounts import number


def paragraphs(found: facts.Explanation) -> Iterator[Paragraph]:
    interval, day = found.interval, found.day
    yield f"{show_target(interval.target)}, in hour {found.hour} of {day}", []
    yield from _with_lines(
        {
            "Price": price_text.price_lines(found),
            "Shares": price_text.share_lines(found.marginal_shares),
            "Rules": price_text.rule_lines(found),
            "Case": price_text.case_lines(found.case, day),
            "Stack": price_text.stack_lines(found.neighbours, interval),
        }
    )
    if resource := found.resource:
        row, kind = resource.row, (resource.kind or "not registered").replace("_", " ")
        yield f"{row.resource}, {kind}, dispatched at {number(row.dispatch_mw)} MW", []
        yield from _with_lines(
            {
                "Offer": resource_text.offer_lines(resource, interval),
                "LMP": price_text.lmp_lines(resource.bus_price),
                "Schedule": resource_text.schedule_lines(resource, day),
                "Commitment": resource_text.commitment_lines(resource, day),
                "Committed": resource_text.committed_offer_lines(resource.committed),
                "Final": resource_text.final_offer_lines(resource),
                "Caps": resource_text.cap_lines(resource, day),
                "Clocks": clock_text.clock_lines(resource, day),
                "Fast start": clock_text.fast_start_lines(resource),
                "Cost basis": resource_text.cost_basis_lines(resource, day),
                "Not counted": resource_text.not_counted_lines(resource.not_counted, day),
            }
        )
    if absent := found.undispatched:
        yield absent.resource, []
        yield from _with_lines(
            {
                "Offer": ["It is not in the case, so it has no dispatch and cannot set the price."],
                "Not counted": resource_text.not_counted_lines(absent.not_counted, day),
            }
        )


def _with_lines(labelled: dict[str, Iterable[str]]) -> Iterator[Paragraph]:
    return ((label, kept) for label, lines in labelled.items() if (kept := list(lines)))
