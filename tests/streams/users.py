"""Logs in to the test broker as one of its users, and sends a seller's first events."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from offerstream.events import OfferSubmitted, ResourceRegistered
from tests.streams.kafka import PASSWORD


def settings_of(user, service, kafka):
    return replace(
        service.settings,
        broker=kafka.login_address,
        sasl_mechanism="PLAIN",
        sasl_username=user,
        sasl_password=PASSWORD,
    )


def flags_of(user, service, kafka):
    (secret := service.folder / "pass word").write_text(PASSWORD)
    return [
        f"--broker={kafka.login_address}",
        "--sasl-mechanism=PLAIN",
        f"--sasl-username={user}",
        f"--sasl-password-file={secret}",
    ]


def peaker(supplier, at=None):
    return ResourceRegistered(
        id=f"register-{supplier}",
        at=at or datetime.now(UTC),
        resource=f"{supplier}-ct",
        supplier=supplier,
        kind="combustion_turbine",
    )


def offer(resource, at=None, id="offer-1", price=50.0):
    at = at or datetime.now(UTC)
    return OfferSubmitted(
        id=id,
        at=at,
        resource=resource,
        schedule="cost",
        day=at.date() + timedelta(days=3),
        basis="cost",
        curve=((80.0, price),),
        eco_max_mw=80.0,
    )
