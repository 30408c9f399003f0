"""The commands of the live service."""

import typer

from offerstream.cli.live import clients, journal, service, topics


def register(app: typer.Typer) -> None:
    for command in (
        service.broker,
        service.worker,
        clients.publish,
        clients.tail,
        journal.seed,
        journal.export,
        journal.verify,
        journal.rebuild,
        topics.topics,
        clients.schema,
    ):
        app.command()(command)
