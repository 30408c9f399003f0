"""The topology: four Faust agents, each from its topic to the next.

    .in.SENDER  --merge-->  .events  --route-->  resources-input  --resources-->  price-input
                         (the journal)          (one partition for each shard)        |
                                                                                    price

The last three also write result tables and `.out.SENDER`. `stages/stages.py` has what each does
with a message, and `stages/runner.py` the order in which its outputs and checkpoints are written.
"""

from faust.types import StreamT

from offerstream.streams.merge.stamping import Submission
from offerstream.streams.service.app import MarketApp


def declare_agents(app: MarketApp) -> None:
    topics = app.setup.topics
    sender_topics = app.channel_of(app.merger.submissions())
    journal = app.bytes_topic(topics.source("route"))
    resources_input = app.bytes_topic(topics.source("resources"))
    price_input = app.bytes_topic(topics.source("price"))

    @app.agent(sender_topics, name="merge")
    async def merge(batches: StreamT[list[Submission]]) -> None:
        """Stamps each event with its sender and its append time, and appends it to the journal."""
        async for batch in batches:
            await app.merger.append(batch)

    @app.agent(journal, name="route")
    async def route(messages: StreamT[bytes]) -> None:
        """Keeps the market clock and the SCED cases, and hands each shard its part of an event."""
        async for event in messages.events():
            await app.fold("route", event.message)

    @app.agent(resources_input, name="resources")
    async def resources(messages: StreamT[bytes]) -> None:
        """Judges offers and commitments, and reports the offers in use at each target time."""
        async for event in messages.events():
            await app.fold("resources", event.message)

    @app.agent(price_input, name="price")
    async def price(messages: StreamT[bytes]) -> None:
        """Joins the shards' reports, prices each target time and settles each day's credits."""
        async for event in messages.events():
            await app.fold("price", event.message)
