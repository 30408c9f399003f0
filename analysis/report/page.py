"""The report as HTML. Whatever came from the input is escaped here, or passed on as JSON."""

import json
from base64 import b64encode
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from hashlib import sha256
from html import escape
from importlib.resources import files
from statistics import fmean
from string import Template

from offerstream.analysis.report.accuracy import Accuracy
from offerstream.analysis.report.digest import Digest
from offerstream.analysis.target_times import show_target
from offerstream.market.amounts import cents, dollars
from offerstream.market.calendar import EASTERN, day_of, hour_ending

_SETTERS_SHOWN = 10
_LOGS_SHOWN = 3
_CAVEATS = {
    "simulated": "Simulated, not real",
    "reconstructed": "Commitment and dispatch are reconstructed",
}


def page_of(digest: Digest, accuracy: Accuracy | None, logs: Sequence[str], rulebook: str) -> str:
    here = files("offerstream.analysis.report")
    library = (files("plotly") / "package_data/plotly.min.js").read_text("utf-8")
    script = (here / "charts.js").read_text("utf-8")
    more = f" and {len(logs) - _LOGS_SHOWN:,} more" if len(logs) > _LOGS_SHOWN else ""
    source = f"{', '.join(logs[:_LOGS_SHOWN])}{more} under {rulebook}"
    caveats = [text for origin, text in _CAVEATS.items() if origin in digest.origins]
    return Template((here / "page.html").read_text("utf-8")).substitute(
        scripts_allowed=" ".join(map(_allowed, (library, script))),
        style=(here / "page.css").read_text("utf-8"),
        title=_title(digest),
        source=escape(f"{source} · {len(digest.resources):,} resources dispatched"),
        caveats="".join(f'<span class="caveat">{each}</span>' for each in caveats),
        figures="".join(_figures(digest, accuracy)),
        accuracy=f'<p id="accuracy">{escape(accuracy.sentence())}</p>' if accuracy else "",
        setters=_setters(digest),
        rejections=_rejections(digest),
        data=json.dumps(_data(digest, accuracy), separators=(",", ":")).replace("<", "\\u003c"),
        library=library,
        script=script,
    )


def _allowed(script: str) -> str:
    return f"'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'"


def _title(digest: Digest) -> str:
    if not digest.intervals:
        return "No interval was priced"
    first, last = (day_of(hour_ending(digest.intervals[at].target)) for at in (0, -1))
    if first == last:
        return f"{first:%A} {first.day} {first:%B %Y}"
    return f"{first.day} {first:%B %Y} to {last.day} {last:%B %Y}"


def _figures(digest: Digest, accuracy: Accuracy | None) -> Iterable[str]:
    intervals = digest.intervals
    prices = {each.target: each.energy_price for each in intervals if each.energy_price is not None}
    if prices:
        peak = max(prices, key=prices.__getitem__)
        mean = dollars(cents(fmean(prices.values())))
        yield _figure("Mean energy price", mean, f"over {len(prices):,} intervals")
        yield _figure("Highest", dollars(prices[peak]), show_target(peak))
    if accuracy:
        yield _figure("Mean absolute error", dollars(accuracy.mean_absolute), "against PJM's price")
    troubles = {
        "stale": sum(each.stale for each in intervals),
        "unpriced": len(intervals) - len(prices),
        "unsolved": sum(each.fallback is not None for each in intervals),
    }
    others = ", ".join(f"{count:,} {what}" for what, count in troubles.items() if count)
    short = sum(each.shortage for each in intervals)
    yield _figure("Intervals in shortage", f"{short:,}", others or "none stale or unpriced")
    yield _figure("Rejected", f"{digest.rejected:,}", f"of {digest.decisions:,} submissions")
    yield _figure("Operating Reserve credits", f"${digest.credits:,.0f}", "an estimate")


def _figure(label: str, value: str, note: str) -> str:
    return f"<div><dt>{label}</dt><dd><b>{value}</b><small>{note}</small></dd></div>"


def _setters(digest: Digest) -> str:
    offers: dict[str, list[float]] = defaultdict(list)
    for interval in digest.intervals:
        if interval.marginal:
            offers[interval.marginal.resource].append(interval.marginal.price)
    if not offers:
        return '<p class="empty">No resource was marginal.</p>'
    ranked = sorted(offers, key=lambda name: (-len(offers[name]), name))
    most = len(offers[ranked[0]])
    rows = (
        f'<tr><th scope="row" title="{escape(name)}">{escape(name)}</th>'
        f"<td>{(digest.kinds[name] or '').replace('_', ' ')}</td>{_bar(len(offers[name]), most)}"
        f'<td class="number">{dollars(cents(fmean(offers[name])))}</td></tr>'
        for name in ranked[:_SETTERS_SHOWN]
    )
    rest = len(ranked) - _SETTERS_SHOWN
    return _table(("Resource", "Kind", "Intervals", "Mean offer"), rows) + (
        f'<p class="note">And {rest:,} more.</p>' if rest > 0 else ""
    )


def _rejections(digest: Digest) -> str:
    ranked = sorted(digest.rejections.items(), key=lambda item: (-item[1].count, item[0]))
    if not ranked:
        return '<p class="empty">Nothing was rejected.</p>'
    rows = (
        f'<tr><th scope="row"><code>{code}</code></th><td>{escape(section)}</td>'
        f"{_bar(each.count, ranked[0][1].count)}<td>{escape(each.message)}<small>"
        f"{escape(' · '.join(filter(None, (each.first.resource, each.first.event))))} · "
        f"{show_target(each.first.received)}</small></td></tr>"
        for (code, section), each in ranked
    )
    return _table(("Rule", "Section", "Events", "The first"), rows)


def _table(headings: Iterable[str], rows: Iterable[str]) -> str:
    head = "".join(f'<th scope="col">{each}</th>' for each in headings)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>"


def _bar(count: int, most: int) -> str:
    return f'<td class="bar"><i style="width:{70 * count / most:.0f}%"></i>{count:,}</td>'


def _data(digest: Digest, accuracy: Accuracy | None) -> dict[str, object]:
    """What charts.js draws. Times are minutes since 1970, which no clock change folds over."""
    names: dict[str, int] = {}
    stacks = [
        {
            "target": _minutes(each.target),
            "floorMw": each.floor_mw,
            "dispatchMw": each.dispatch_mw,
            "mw": each.mw,
            "prices": each.prices,
            "resources": [names.setdefault(name, len(names)) for name in each.resources],
        }
        for each in digest.stacks
    ]
    intervals = [
        {
            "target": _minutes(each.target),
            "price": each.energy_price,
            "marginal": each.marginal and [each.marginal.resource, each.marginal.schedule],
            "offer": each.marginal and each.marginal.price,
            "kind": each.marginal and digest.kinds[each.marginal.resource],
            "stale": each.stale,
            "shortage": each.shortage,
        }
        for each in digest.intervals
    ]
    periods = accuracy.periods if accuracy else []
    return {
        "zone": EASTERN.key,
        "intervals": intervals,
        "published": [[_minutes(e.start), _minutes(e.end), e.energy_price] for e in periods],
        "names": list(names),
        "stacks": stacks,
        "chosen": digest.chosen and _minutes(digest.chosen),
        "timeline": [
            [name, [[each.state, _minutes(each.start), _minutes(each.end)] for each in spans]]
            for name, spans in digest.timeline.items()
        ],
    }


def _minutes(moment: datetime) -> int:
    return int(moment.timestamp()) // 60
