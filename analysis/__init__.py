"""Answers questions about a market. The names in `__all__` are public; the submodules are not."""

from offerstream.analysis.api import History, Market
from offerstream.analysis.check.answer import Check
from offerstream.analysis.diff.changes import Difference
from offerstream.analysis.explain.facts import Explanation
from offerstream.analysis.position.answer import Position
from offerstream.market.resource_view import ResourceView

__all__ = ["Check", "Difference", "Explanation", "History", "Market", "Position", "ResourceView"]
