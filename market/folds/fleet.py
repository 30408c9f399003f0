"""A shard's resources, with indexes so that a target time need not visit them all.

The indexes are rebuilt from the resources after a restore. An extra name in one does no harm.
"""

from collections.abc import Collection
from copy import copy
from datetime import datetime

from msgspec.structs import replace

from offerstream.events import Notice
from offerstream.market import online
from offerstream.market.folds.quoting import Quoter
from offerstream.market.reasons import CONTRACT, notice
from offerstream.market.state import Resource


class Fleet:
    def __init__(self, resources: dict[str, Resource], quoter: Quoter) -> None:
        self.resources, self.quoter = resources, quoter
        # What the present step has to report.
        self.notices: list[Notice] = []
        # Those that follow the dispatch, each with the sign of the MW that it was last given.
        self.followers: dict[str, object] = {}
        # Those that have had a limits update.
        self.with_limits: set[str] = set()
        # Those whose stop may still prove to be a dropout.
        self.stopping: set[str] = set()
        # Those that a case may have seen differently, each with the last such case.
        self.changed_after_case: dict[str, int] = {}
        # Those that were touched since whoever publishes their states last looked.
        self.touched: set[str] = set()
        for resource in resources.values():
            self._index(resource)

    def named(self, name: str, now: datetime, event: str, sender: str | None) -> Resource:
        """The resource. One that was never registered is reported, the first time."""
        resource = self.resources.get(name)
        if resource is None:
            resource = self.resources[name] = Resource(name)
            clause = "The resource is not registered. Until it is, it counts as a fixed injection"
            self.report(
                [notice(now, "unregistered_resource", CONTRACT, clause, name, event)], sender
            )
            self.touched.add(name)
        return resource

    def report(self, notices: Collection[Notice], sender: str | None) -> None:
        self.notices += [replace(each, sender=sender) for each in notices] if sender else notices

    def touch(self, resource: Resource) -> None:
        """Call it after any change to a resource."""
        self.quoter.drop(resource.name)
        self._index(resource)

    def trial(self, names: Collection[str]) -> "Fleet":
        """A fleet in which the named resources are copies, and so may be changed freely."""
        other = Fleet({}, self.quoter.fork())
        other.resources = dict(self.resources)
        for name in names:
            if resource := self.resources.get(name):
                runs, commitments = (
                    list(map(copy, resource.runs)),
                    list(map(copy, resource.commitments)),
                )
                other.resources[name] = replace(resource, runs=runs, commitments=commitments)
                other.touch(other.resources[name])
        return other

    def _index(self, resource: Resource) -> None:
        name, last_case = resource.name, -1
        self.touched.add(name)
        if online.follows_dispatch(resource.unit):
            self.followers[name] = _NOT_GIVEN
        else:
            self.followers.pop(name, None)
        if resource.book.limits:
            self.with_limits.add(name)
        for run in resource.runs[-2:]:
            last_case = max(last_case, run.stopped_after_case if run.opened else -1)
            if run.stop_event:
                self.stopping.add(name)
        if resource.earlier_limits:
            last_case = max(last_case, resource.earlier_limits[-1].last_case)
        if last_case >= 0:
            self.changed_after_case[name] = last_case


_NOT_GIVEN = object()
