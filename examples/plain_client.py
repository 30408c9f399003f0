"""Sends an event as a seller and reads its decision, with confluent-kafka alone.

python examples/plain_client.py HOST:PORT [PREFIX [SENDER]]

The seller's topics must exist: `offerstream topics --apply --seller elm` creates them.
"""

import json
import sys
import uuid
from datetime import UTC, datetime

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Producer,
    TopicPartition,
)


def main(broker: str, prefix: str = "offerstream", sender: str = "elm") -> None:
    now = datetime.now(UTC)
    event = {
        "type": "cost_schedule_elected",
        "id": str(uuid.uuid4()),
        "at": now.isoformat(),
        "resource": "never-registered",
        "day": now.date().isoformat(),
    }
    producer = Producer({"bootstrap.servers": broker, "acks": "all"})
    producer.produce(f"{prefix}.in.{sender}", json.dumps(event))
    if producer.flush(30):
        sys.exit("the broker did not take the event")

    # librdkafka insists on a group's name. It reads an assigned partition without that right.
    consumer = Consumer(
        {"bootstrap.servers": broker, "group.id": sender, "enable.auto.commit": False}
    )
    consumer.assign([TopicPartition(f"{prefix}.out.{sender}", 0, OFFSET_BEGINNING)])
    while message := consumer.poll(60):
        if error := message.error():
            if error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
                continue
            raise KafkaException(error)
        table, event_id, *_ = json.loads(message.key())
        if (table, event_id) == ("decisions", event["id"]):
            print(message.value().decode())
            return
    sys.exit("no decision came: is a worker running?")


if __name__ == "__main__":
    main(*sys.argv[1:])
