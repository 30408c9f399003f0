"""One market's parties, with the topics and ACLs that they need."""

from dataclasses import dataclass
from typing import NamedTuple

from offerstream.events import InputError
from offerstream.events.fields import OPERATOR
from offerstream.streams import Settings
from offerstream.streams.broker import roles
from offerstream.streams.broker.roles import Grant, Role
from offerstream.streams.setup import DEFAULT_SHARDS
from offerstream.streams.topics import StateTopics, TopicSpec, check_sender

EXAMPLE_SELLER = "SELLER"


class Party(NamedTuple):
    role: Role
    principal: str
    grants: list[Grant]
    sender: str | None = None


@dataclass(frozen=True)
class Deployment:
    settings: Settings
    parties: list[Party]

    @property
    def senders(self) -> list[str]:
        return [party.sender for party in self.parties if party.sender]

    @property
    def has_sellers(self) -> bool:
        return any(party.role == "seller" for party in self.parties)

    @property
    def topics(self) -> list[TopicSpec]:
        """Those that can be created in advance."""
        prefix = self.settings.prefix
        return [*roles.shared_topics(prefix), *roles.sender_topics(prefix, self.senders)]

    @property
    def state_topics(self) -> list[TopicSpec]:
        """Those of a new market. Workers create them, and each rebuild or upgrade adds a set."""
        return StateTopics(self.settings.prefix, epoch=1, shards=DEFAULT_SHARDS).specs()

    def with_example_seller(self) -> "Deployment":
        if self.has_sellers:
            return self
        worker, operator, *others = self.parties
        example = _seller(self.settings.prefix, EXAMPLE_SELLER)
        return Deployment(self.settings, [worker, operator, example, *others])


def plan(
    settings: Settings,
    *,
    worker: str,
    operator: str,
    maintainer: str,
    sellers: list[str],
    subscribers: list[str],
) -> Deployment:
    prefix = settings.prefix
    selling = [_seller(prefix, each) for each in dict.fromkeys(sellers)]
    parties = [
        _party(prefix, "worker", worker),
        _party(prefix, "operator", operator, OPERATOR),
        *selling,
        *(_party(prefix, "subscriber", each) for each in subscribers),
        _party(prefix, "maintainer", maintainer),
    ]
    trusted = {p.principal: p.role for p in parties if p.role not in ("seller", "subscriber")}
    for seller in selling:
        if seller.sender == OPERATOR:
            raise InputError(f"`{OPERATOR}` is the operator's name, and cannot be a seller's")
        if role := trusted.get(seller.principal):
            raise InputError(
                f"seller {seller.sender} and the {role} are both {seller.principal}, so the "
                "seller could read its rivals' offers: give --seller NAME=PRINCIPAL"
            )
    return Deployment(settings, parties)


def _seller(prefix: str, given: str) -> Party:
    name, _, principal = given.partition("=")
    return _party(prefix, "seller", principal or name, check_sender(name))


def _party(prefix: str, role: Role, principal: str, sender: str | None = None) -> Party:
    if not principal.isprintable() or not principal.rpartition(":")[2]:
        raise InputError(f"the principal of the {role} must be like User:NAME")
    typed = principal if ":" in principal else f"User:{principal}"
    return Party(role, typed, roles.grants(prefix, role, sender or OPERATOR), sender)
