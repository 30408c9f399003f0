"""The commands of the live service."""

import typer

from offerstream.cli import live_clients, live_journal, live_service


def register(app: typer.Typer) -> None:
    for command in (
        live_service.broker,
        live_service.worker,
        live_clients.publish,
        live_clients.tail,
        live_journal.export,
        live_journal.verify,
        live_journal.rebuild,
        live_clients.schema,
    ):
        app.command()(command)
