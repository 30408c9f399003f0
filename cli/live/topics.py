"""`topics`: what a deployment needs on its Kafka cluster."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from offerstream.cli.live.options import connected

if TYPE_CHECKING:
    from offerstream.streams import Settings


def _principal(role: str) -> Any:
    return typer.Option(f"--{role}", metavar="PRINCIPAL", help=f"The Kafka user of the {role}.")


@connected
def topics(
    settings: "Settings",
    sellers: Annotated[
        list[str] | None,
        typer.Option(
            "--seller",
            metavar="NAME[=PRINCIPAL]",
            help="A seller, and its Kafka user if that is not User:NAME. Give one for each.",
        ),
    ] = None,
    subscribers: Annotated[list[str] | None, _principal("subscriber")] = None,
    worker: Annotated[str, _principal("worker")] = "User:worker",
    operator: Annotated[str, _principal("operator")] = "User:operator",
    maintainer: Annotated[str, _principal("maintainer")] = "User:maintainer",
    form: Annotated[
        Literal["text", "shell", "json"],
        typer.Option("--format", help="`shell` is a script for Kafka's own tools."),
    ] = "text",
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
    apply: Annotated[
        bool,
        typer.Option("--apply", help="Create the missing topics, and correct wrong settings."),
    ] = False,
) -> None:
    """Print the topics, their settings and the least ACLs for each role."""
    import asyncio

    from offerstream.cli.live import deployment_formats
    from offerstream.cli.live.deployment import plan
    from offerstream.streams.broker.topic_repair import repair_topics

    deployment = plan(
        settings,
        worker=worker,
        operator=operator,
        maintainer=maintainer,
        sellers=sellers or [],
        subscribers=subscribers or ["User:subscriber"],
    )

    async def repair() -> None:
        async for change in repair_topics(settings, deployment.senders):
            print(change)
        print("Every topic exists and has the right settings. ACLs were not changed.")

    if apply:
        asyncio.run(repair())
    else:
        print(deployment_formats.FORMATS["json" if as_json else form](deployment))
