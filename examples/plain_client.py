"""Produces an event and reads its decision with confluent-kafka, and nothing of offerstream's.

python examples/plain_client.py HOST:PORT [PREFIX]
"""

import json
import sys
import uuid
from datetime import UTC, datetime

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaException, Producer, TopicPartition


def main(broker: str, prefix: str = "offerstream") -> None:
    now = datetime.now(UTC)
    event = {
        "type": "cost_schedule_elected",
        "id": str(uuid.uuid4()),
        "at": now.isoformat(),
        "resource": "never-registered",
        "day": now.date().isoformat(),
    }
    producer = Producer({"bootstrap.servers": broker, "acks": "all"})
    producer.produce(f"{prefix}.events", json.dumps(event))
    if producer.flush(30):
        sys.exit("the broker did not take the event")

    consumer = Consumer({"bootstrap.servers": broker, "group.id": "plain-client"})
    consumer.assign([TopicPartition(f"{prefix}.decisions", 0, OFFSET_BEGINNING)])
    seen = set()
    while message := consumer.poll(60):
        if message.error():
            raise KafkaException(message.error())
        if message.key() in seen:  # A repeated key always has the same value.
            continue
        seen.add(message.key())
        if (decision := json.loads(message.value()))["event"] == event["id"]:
            print(json.dumps(decision))
            return
    sys.exit("no decision came: is a worker running?")


if __name__ == "__main__":
    main(*sys.argv[1:])
